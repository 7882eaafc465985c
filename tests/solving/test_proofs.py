"""`bound` and `gap`, for every problem that proves one, and in every form of a result."""

import json
from pathlib import Path

import networkx as nx
import pytest

import rlnn
from rlnn.cli import main
from rlnn.problems import MaxCut
from rlnn.searches import table

BRIEF = {"work": 0.005, "threads": 1, "seed": 0}
MIXED = """Maximize
 3 x + 2 y + 4 on + 10
Subject To
 room: x + y + 2 on <= 4.25
 lead: x - y <= 0.5
Bounds
 y free
Binaries
 on
End
"""


@pytest.mark.parametrize("fixed", [None, {0: 1}])
@pytest.mark.parametrize("problem", ["mis", "vertex-cover", "maxcut", "qubo"])
def test_a_bound_lies_beyond_the_optimum(problem, fixed, random_graph, monkeypatch):
    graph = random_graph(14, 0.6, "whole")
    exact = rlnn.solve(graph, problem, fixed=fixed)
    assert (exact.proven_optimal, exact.bound, exact.gap) == (True, exact.objective, 0)
    everything = table.searches_for
    monkeypatch.setattr(table, "searches_for", lambda *given: everything(*given)[1:])
    result = rlnn.solve(graph, problem, fixed=fixed, **BRIEF)
    sign = 1 if problem in ("mis", "maxcut") else -1
    assert sign * result.bound >= sign * exact.objective
    assert result.gap == abs(result.bound - result.objective) / max(abs(result.objective), 1)


def test_the_bounds_of_a_cut_and_of_a_colouring():
    graph = nx.mycielski_graph(6)
    assert rlnn.solve(graph, "maxcut", **BRIEF).bound == graph.size()
    assert rlnn.solve(graph, "coloring", **BRIEF).bound == 2
    assert rlnn.solve(graph, "maxcut", steps=5).bound is None


def test_an_own_objective_gets_no_bound_from_its_energy():
    class Tenfold(MaxCut):
        def objective(self, state):
            return 10 * super().objective(state)

    assert rlnn.solve(nx.mycielski_graph(6), Tenfold, **BRIEF).bound is None


def test_the_command_gives_the_bound_and_the_gap(tmp_path, capsys):
    nx.write_edgelist(nx.complete_graph(30), path := tmp_path / "g.txt", data=False)
    solve = ["solve", str(path), "--problem=maxcut", "--work=0.01"]
    saved = tmp_path / "s.json"
    assert main([*solve, "--output", str(saved)]) == 0
    assert "bound      435, a gap of 93.3%" in capsys.readouterr().out
    record = json.loads(saved.read_text())
    assert (record["bound"], record["gap"]) == (435, 210 / 225)


@pytest.mark.parametrize("saved", ["s.json", "s.csv", "s.txt"])
def test_continuous_values_are_saved_and_read_back(saved, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    Path("p.lp").write_text(MIXED)
    solve = ["solve", "p.lp", "--problem=program", "--json"]
    assert main([*solve, "--time_limit=60", "--fixed=y=-1e-1,on=1", "--output", saved]) == 0
    assert main([*solve, "--time_limit=1e-6", "--initial", saved]) == 0
    first, second = map(json.loads, capsys.readouterr().out.splitlines())
    assert first["assignment"] == second["assignment"] == {"x": 0.4, "y": -0.1, "on": 1}
    assert first["bound"] == first["objective"] == pytest.approx(15)


def test_an_unbounded_program_says_so(tmp_path, capsys):
    (path := tmp_path / "p.lp").write_text(MIXED.replace("lead: x - y", "lead: y - x"))
    assert main(["solve", str(path), "--problem=program", "--time_limit=60"]) == 4
    assert "the objective has no limit" in capsys.readouterr().out
