import csv
from pathlib import Path

import networkx as nx
import pytest

from rlnn.cli import main

BUDGET = "--folder=inputs", "--chains=4", "--steps=10", "--threads=1"


@pytest.fixture(autouse=True)
def _in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("inputs").mkdir()


def summary():
    rows = csv.DictReader(Path("out/summary.csv").read_text().splitlines())
    return {row["method"]: row for row in rows}


def test_a_problems_keywords_reach_every_method_and_are_held_to(capsys):
    for nodes in 4, 5:
        nx.write_edgelist(nx.complete_graph(nodes), f"inputs/{nodes}.edgelist", data=False)
    flags = "--problem=coloring", *BUDGET
    methods = "--methods=greedy,rlsa,auto", "--output=out"
    assert main(["evaluate", *flags, *methods, "--colors=3"]) == 0
    assert [row["objective"] for row in summary().values()] == ["1.5"] * 3
    assert main(["evaluate", *flags, *methods, "--colors=2"]) == 1
    assert "colors 3, not 2" in capsys.readouterr().err
    assert main(["tune", *flags, "--colors=3", "--trials=2", "--output=tuned.yaml"]) == 0
    assert main(["solve", "inputs", "--problem=coloring", "--config=tuned.yaml"]) == 0


def test_an_infeasible_answer_is_counted_and_never_scored(capsys):
    for need in 1, 3:
        program = f"Max\n x + y\nst\n c: x + y >= {need}\nBin\n x y\nEnd"
        Path(f"inputs/{need}.lp").write_text(program)
    flags = "--problem=program", *BUDGET
    assert main(["evaluate", *flags, "--methods=rlsa,auto", "--output=out"]) == 0
    assert [(row["objective"], row["infeasible"]) for row in summary().values()] == [("", "1")] * 2
    assert "larger is better" in capsys.readouterr().out
    assert main(["tune", *flags, "--trials=2", "--output=tuned.yaml"]) == 0
