"""The real wandb client, offline."""

import json
import os
import subprocess
import sys

import pytest

from rlnn.training.setup.run_folder import RunFolder
from rlnn.training.setup.tracking import tracking, upload_model


def as_dict(items):
    return {item.key or item.nested_key[0]: json.loads(item.value_json) for item in items}


@pytest.mark.skipif(sys.platform == "win32", reason="needs a pseudo-terminal")
def test_with_no_key_a_run_on_a_terminal_is_offline_and_quiet(
    tiny_config, tmp_path, logged, wandb_records
):
    del os.environ["WANDB_MODE"]
    controller, terminal = os.openpty()
    command = [sys.executable, "-m", "rlnn", "fit", f"--config={tiny_config}"]
    subprocess.run(command, cwd=tmp_path, stdin=terminal, stderr=terminal, check=True, timeout=240)
    lines = os.read(controller, 2**16).decode().splitlines()
    os.close(terminal)
    os.close(controller)

    assert [line for line in lines if not line.startswith("rlnn: ")] == []
    [advice] = [line for line in lines if "W&B" in line]
    assert (tmp_path / advice.split("wandb sync ")[1]).is_dir()
    assert [path.name for path in tmp_path.iterdir()] == ["runs"]

    [folder] = (tmp_path / "runs").iterdir()
    history = [as_dict(record.item) for record in wandb_records(folder, "history")]
    for metric in "train/loss", "val/score":
        curve = [(row["trainer/global_step"], row[metric]) for row in history if metric in row]
        assert curve == logged(folder, metric) != []
    config = as_dict(wandb_records(folder, "run")[0].config.update)
    assert config["model"]["network"]["width"] == 8
    assert wandb_records(folder, "artifact") == []


def test_the_client_takes_the_model_as_an_artifact(tiny_run, tmp_path, wandb_records):
    os.environ["WANDB_MODE"] = "offline"
    with tracking(RunFolder(tmp_path, "abc"), {}) as logger:
        upload_model(logger.experiment, tiny_run / "model.safetensors")
    [artifact] = wandb_records(tmp_path, "artifact")
    assert (artifact.name, artifact.type) == ("model-abc", "model")
    assert [entry.path for entry in artifact.manifest.contents] == ["model.safetensors"]
