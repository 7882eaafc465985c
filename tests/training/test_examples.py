"""Runs each file of examples/ by the command in its docstring, and compares what it trained."""

import runpy
import shlex
from pathlib import Path

import pytest

from rlnn.cli import main

ROOT = Path(__file__).parents[2]
SHORT = "--trainer.max_epochs=1", "--data.graphs_per_epoch=1", "--data.graphs_per_rollout=1"
SHORT += "--data.steps=3", "--data.updates_per_graph=2", "--data.validation_graphs=0"


@pytest.fixture(autouse=True)
def _in_a_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.syspath_prepend(ROOT)


def trained_by(name):
    lines = (ROOT / "examples" / f"{name}.py").read_text().splitlines()
    [command] = [line for line in lines if line.startswith("python -m rlnn ")]
    assert main([*shlex.split(command)[3:], *SHORT, f"--trainer.default_root_dir={name}"]) == 0
    [model] = Path(name).glob("*/model.safetensors")
    return str(model)


def test_evaluate_puts_each_example_beside_the_shipped_network(capsys):
    runpy.run_path(str(ROOT / "examples" / "plain_trainer.py"))
    live, stored = (line.split()[-1] for line in capsys.readouterr().out.splitlines()[-2:])
    assert live == stored

    checkpoints = ["mis-rb-small", "gin.ckpt", trained_by("own_network"), trained_by("own_loss")]
    Path("graphs").mkdir()
    Path("graphs/path.txt").write_text("p edge 3 2\ne 1 2\ne 2 3\n")
    evaluate = ["evaluate", "--folder=graphs", "--problem=mis", "--methods=greedy", "--output=out"]
    evaluate += ["--checkpoint", *checkpoints]
    assert main(evaluate) == 1
    assert "name it with --network" in capsys.readouterr().err
    assert main([*evaluate, "--network=examples.own_network.Gated"]) == 0
    results = Path("out/results.csv").read_text()
    assert all(f"rlnn:{checkpoint}" in results for checkpoint in checkpoints)
