"""The problem in docs/extending.md, saved as a user would save it, works everywhere."""

import json
import re
import sys
from pathlib import Path

import networkx as nx
import pytest

import rlnn
from rlnn.cli import main

PAGE = Path(__file__).parents[2] / "docs" / "extending.md"
PROBLEM = "community.Community"
# Six nodes with 14 of their 15 pairs joined, and a tail.
GRAPH = nx.lollipop_graph(6, 8)
GRAPH.remove_edge(0, 1)
BEST = (13, [0, 1, 2, 3, 4, 5])


@pytest.fixture(autouse=True)
def _users_folder(tmp_path, monkeypatch):
    [source] = re.findall(
        r"```python\n(# community\.py\n.*?)```", PAGE.read_text("utf-8"), re.DOTALL
    )
    (tmp_path / "community.py").write_text(source, encoding="utf-8")
    nx.write_edgelist(GRAPH, tmp_path / "graph.txt")
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", sys.path.copy())
    yield
    sys.modules.pop("community", None)


@pytest.mark.parametrize(
    "search", [{"time_limit": 0.05}, {"steps": 100}, {"steps": 100, "engine": "torch"}]
)
def test_in_python(tmp_path, search):
    sys.path.append(str(tmp_path))
    result = rlnn.solve(GRAPH, PROBLEM, seed=0, **search)
    assert (result.objective, result.solution) == BEST


def solved(capsys, *flags):
    capsys.readouterr()
    assert main(["solve", "graph.txt", "--problem", PROBLEM, "--json", "--seed=0", *flags]) == 0
    record = json.loads(capsys.readouterr().out)
    return record["objective"], record["solution"]


def test_on_the_command_line(capsys):
    assert solved(capsys, "--steps=100") == BEST


def test_in_training(capsys, tiny_config):
    flags = [f"--config={tiny_config}", f"--model.problem={PROBLEM}"]
    assert main(["fit", *flags, "--trainer.default_root_dir=runs"]) == 0
    [model] = Path("runs").glob("*/model.safetensors")
    assert solved(capsys, f"--checkpoint={model}", "--chains=50") == BEST
    assert main(["solve", "graph.txt", "--problem=mis", f"--checkpoint={model}"]) == 1
    assert "community" in capsys.readouterr().err
