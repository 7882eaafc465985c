"""The real wandb client, offline or against a local server that refuses it."""

import json
import os
import subprocess
import sys
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path

import pytest
import wandb
import yaml
from wandb.sdk.launch.sweeps.utils import create_sweep_command_args

from rlnn.cli import main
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


class Unauthorised(BaseHTTPRequestHandler):
    def do_POST(self):
        self.rfile.read(int(self.headers.get("Content-Length", 0)))
        self.send_error(401)


def test_a_run_that_the_server_refuses_goes_on_offline(tmp_path, wandb_records, caplog):
    with ThreadingHTTPServer(("127.0.0.1", 0), Unauthorised) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        address = f"http://127.0.0.1:{server.server_port}"
        os.environ.update(WANDB_MODE="online", WANDB_BASE_URL=address, WANDB_API_KEY="0" * 40)
        with tracking(RunFolder(tmp_path, "abc"), {}) as logger:
            logger.log_metrics({"loss": 3})
        server.shutdown()
    assert "cannot use W&B online" in caplog.text
    assert wandb_records(tmp_path, "run")[0].run_id == "abc"
    assert as_dict(wandb_records(tmp_path, "history")[0].item)["loss"] == 3


@pytest.mark.parametrize("logger", ["true", "WandbLogger"])
def test_a_fast_dev_run_does_not_start_wandb(logger, tiny_config, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    os.environ["WANDB_MODE"] = "offline"
    flags = f"--config={tiny_config}", f"--trainer.logger={logger}", "--trainer.fast_dev_run=true"
    assert main(["fit", *flags]) == 0
    assert list(tmp_path.rglob("wandb")) == []


def test_the_client_takes_the_model_as_an_artifact(tiny_run, tmp_path, wandb_records):
    os.environ["WANDB_MODE"] = "offline"
    with tracking(RunFolder(tmp_path, "abc"), {}) as logger:
        upload_model(logger.experiment, tiny_run / "model.safetensors")
    [artifact] = wandb_records(tmp_path, "artifact")
    assert (artifact.name, artifact.type) == ("model-abc", "model")
    assert [entry.path for entry in artifact.manifest.contents] == ["model.safetensors"]


def test_wandbs_own_id_and_name_hold_and_a_resume_keeps_the_id(
    tiny_config, tmp_path, wandb_records
):
    os.environ.update(WANDB_MODE="offline", WANDB_RUN_ID="given", WANDB_NAME="My run")
    flags = f"--config={tiny_config}", f"--trainer.default_root_dir={tmp_path}"
    assert main(["fit", *flags, "--trainer.max_epochs=1"]) == 0
    [folder] = tmp_path.iterdir()
    run = wandb_records(folder, "run")[0]
    assert (run.run_id, run.display_name, run.resume) == ("given", "My run", False)

    del os.environ["WANDB_RUN_ID"], os.environ["WANDB_NAME"]
    (folder / "wandb").rename(tmp_path / "first part")
    assert main(["fit", f"--ckpt_path={folder}/last.ckpt", "--trainer.max_epochs=2"]) == 0
    run = wandb_records(folder, "run")[0]
    # It has no name, so the first one stays.
    assert (run.run_id, run.display_name, run.resume) == ("given", "", True)


def test_log_model_uploads_the_best_and_the_last_checkpoint(tiny_config, tmp_path, wandb_records):
    os.environ["WANDB_MODE"] = "offline"
    arguments = {"log_model": True, "save_dir": str(tmp_path)}
    logger = json.dumps({"class_path": "WandbLogger", "init_args": arguments})
    flags = f"--config={tiny_config}", f"--trainer.default_root_dir={tmp_path}/runs"
    try:
        assert main(["fit", *flags, f"--trainer.logger={logger}", "--trainer.max_epochs=1"]) == 0
    finally:
        wandb.teardown()  # as at the end of a process
    artifacts = wandb_records(tmp_path, "artifact")
    aliases = {json.loads(one.metadata)["original_filename"]: one.aliases for one in artifacts}
    assert aliases.keys() == {"best.ckpt", "last.ckpt"}
    assert "best" in aliases["best.ckpt"]


def test_the_command_that_the_agent_builds_from_the_sweep_file(capsys):
    sweep = yaml.safe_load((Path(__file__).parents[3] / "examples" / "sweep.yaml").read_text())

    def first_value(parameter):
        if "parameters" in parameter:
            return {name: first_value(inner) for name, inner in parameter["parameters"].items()}
        return parameter["values"][0] if "values" in parameter else parameter["min"]

    drawn = first_value(sweep) | {"data.updates_per_graph": None, "model.temperature": 1e-5}
    built = create_sweep_command_args({"args": {key: {"value": drawn[key]} for key in drawn}})
    assert "--data.updates_per_graph=None" in built["args"]
    assert sweep["command"][2:4] + sweep["command"][-1:] == ["-m", "${program}", "${args}"]
    with pytest.raises(SystemExit, match="0"):
        main([*sweep["command"][4:-1], *built["args"], "--print_config"])
    config = yaml.safe_load(capsys.readouterr().out)
    model = config["model"]
    assert model["network"] == {
        "name": "guided",
        "layers": 3,
        "width": 8,
        "trials": 4,
        "memory": 0.8,
    }
    assert (model["learning_rate"], model["final_novelty"]) == (0.002, None)
    assert (model["novelty"], model["temperature"]) == (0.4, 1e-5)
    assert config["data"]["updates_per_graph"] is None
