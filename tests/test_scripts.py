"""Each script imports what exists, and the quick ones run at a tiny size.

test_docs_commands.py also parses the arguments that the manual gives them.
"""

import ast
import importlib
import shutil
import subprocess
import sys
import warnings
from pathlib import Path

import pytest
import torch

from rlnn.searches.rules.rule import GENERAL_RULES

ROOT = Path(__file__).parent.parent
SCRIPTS = {path.stem: path for path in sorted(ROOT.glob("scripts/**/*.py"))}
COMMANDS = [name for name, path in SCRIPTS.items() if '"__main__"' in path.read_text("utf-8")]
TINY_FIT = "trainer.max_epochs=1 trainer.limit_train_batches=2 data.validation_graphs=1"
TINY_FIT += " data.steps=2 data.chains=2 data.graphs_per_rollout=1 model.steps=2 rlsa=null"
#: A command, the constants that make it small, and a part of what it must print.
TINY_RUNS = [
    ("check_readers .", {}, "1 of 1 files"),
    ("constraints growth", {"GROWTH_SIZES": [200]}, "sparse knapsacks | 200"),
    ("gradient_noise ROOT/checkpoints/mis-rb-small.safetensors", {"GRAPHS": 1}, "\n99 | "),
    (
        "retrain maxcut-ba-small --output .",
        {"QUIETLY": [f"--{key}" for key in TINY_FIT.split()]},
        "s of CPU time, validation",
    ),
    (
        "rules against ROOT --cases mis:ba-2 --graphs 2",  # trees, which are solved at once
        {},
        "| +0.0 ± 0.0 | +0.0 ± 0.0 |",
    ),
    ("programs assignment --seconds 0.1 --solvers HiGHS", {}, "| assignment-0 | "),
    ("score_pretrained files .", {"FILE_STEPS": 2}, "| frb2-2-1.clq | 2 | 2 | 0.00% |"),
    ("time_engines --tasks mis-rb-small", {"STEPS": 2, "REPEATS": 1, "ONNX": False}, "geometric"),
    ("solvers . --only planted", {"SECONDS": 0.01}, "| 2 2 2 2 2 |"),
    ("time_network", {"CHAINS": 2, "REPEATS": 1, "FAMILIES": ["ba-small"]}, "| ba-small |"),
    ("time_reading .", {"NODES": 50, "EDGES": 100}, "quoted"),
    (
        "time_rlsa ROOT --only weights --tasks maxcut-ba-small --graphs 1 --repeats 1",
        {},
        "geometric mean",
    ),
    ("tours", {"MANY_POINTS": 50, "SECONDS": [0.01]}, "| 50 | 0.01 |"),
    ("time_training batches", {"GRAPHS": 1, "STATES": 8, "BATCH_SIZES": [2]}, "\n| 2 | "),
]


@pytest.fixture
def load(tmp_path, monkeypatch):
    """Imports a script as Python would to run it, in a folder that holds one indexed graph."""
    monkeypatch.chdir(tmp_path)
    Path("frb2-2-1.clq").write_text("p edge 4 2\ne 1 2\ne 3 4\n")
    Path("index.csv").write_text("file,problem,nodes,edges,best_known\nfrb2-2-1.clq,mis,4,2,2\n")

    def load(name, *arguments):
        monkeypatch.syspath_prepend(SCRIPTS[name].parent)
        monkeypatch.setattr(sys, "argv", [name, *arguments])
        return importlib.import_module(name)

    threads = torch.get_num_threads()
    with warnings.catch_warnings():
        yield load
    torch.set_num_threads(threads)
    for name in SCRIPTS:
        sys.modules.pop(name, None)


@pytest.mark.parametrize("name", SCRIPTS)
def test_a_script_imports_what_exists_even_inside_its_functions(name, load):
    load(name)
    for node in ast.walk(ast.parse(SCRIPTS[name].read_text("utf-8"))):
        if isinstance(node, ast.ImportFrom) and node.module.split(".")[0] in {"rlnn", *SCRIPTS}:
            exec(ast.unparse(node), {})


@pytest.mark.parametrize("name", COMMANDS)
def test_a_script_explains_its_arguments(name, load, capsys):
    with pytest.raises(SystemExit, match="0"):
        load(name, "--help").main()
    assert "usage:" in capsys.readouterr().out


@pytest.mark.parametrize(
    ("command", "constants", "expected"), TINY_RUNS, ids=[run[0].split()[0] for run in TINY_RUNS]
)
def test_a_script_runs(command, constants, expected, load, monkeypatch, capsys):
    script = load(*(word.replace("ROOT", str(ROOT)) for word in command.split()))
    for name, value in constants.items():
        monkeypatch.setattr(script, name, value)
    assert not script.main()
    assert expected in capsys.readouterr().out


def test_a_general_rule_that_learned_nothing_leaves_the_file_as_it_was(load, capsys):
    script = load("train_general_rules", "odd")
    script.GENERAL_RULES = Path(shutil.copy(GENERAL_RULES, "general.json"))
    script.MIXES["odd"] = script.Mix("maxcut", "regular-3", steps=1)
    script.NODES, script.GRAPHS_EACH, script.TIME_LIMIT = 100, 1, 0.005
    script.main()
    assert "regular-3: 0.000% below the plain rule" in capsys.readouterr().out
    assert script.GENERAL_RULES.read_text() == GENERAL_RULES.read_text()


@pytest.mark.parametrize("name", ["scripts/setup", "scripts/test", ".ci/run", ".ci/check-installs"])
def test_a_shell_script_parses(name):
    assert subprocess.run(["bash", "-n", ROOT / name]).returncode == 0
