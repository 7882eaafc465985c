import json
import os
import signal
import threading
from pathlib import Path

import networkx as nx
import numpy as np
import pytest
from small_problems import KINDS

import rlnn
from rlnn.cli import main
from rlnn.searches import table
from rlnn.solving.watcher import Watcher

FILES = {
    "coloring": ("g.csv", "a b,=c\n=c,d\nd,a b\nd,e\n"),
    "partition": ("g.col", "p edge 4 3\ne 1 2\ne 2 3\ne 3 4\n"),
    "qap": ("q.dat", "3\n0 1 2 3 0 4 5 6 0\n0 9 1 7 0 2 8 3 0\n"),
    "maxsat": ("f.cnf", "p cnf 3 3\n1 0\n2 0\n-3 0\n"),
    "program": (
        "p.lp",
        "Min\n x + 2 y\nst\n c: x + y >= -1\nBounds\n-3<=x<=3\nGen\n x\nBin\n y\nEnd",
    ),
}


@pytest.fixture(autouse=True)
def _in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize("saved", ["s.json", "s.csv", "s.txt"])
@pytest.mark.parametrize("problem", FILES)
def test_a_saved_answer_is_read_back_as_it_was(problem, saved, capsys, monkeypatch):
    name, text = FILES[problem]
    Path(name).write_text(text)
    solve = ["solve", name, "--problem", problem, "--json"]
    assert main([*solve, "--output", saved]) == 0
    first = json.loads(capsys.readouterr().out)
    # With a search that does nothing, only the start can give the same answer.
    idle = table.Search("idle", lambda model: True, lambda *_: None)
    monkeypatch.setattr(table, "searches_for", lambda *_: [idle])
    assert main([*solve, "--initial", saved]) == 0
    output = capsys.readouterr()
    second, same = json.loads(output.out), ("objective", "solution", "assignment", "feasible")
    assert [second.get(key) for key in same] == [first.get(key) for key in same]
    assert "initial" not in output.err


@pytest.mark.parametrize("kind", KINDS)
def test_a_result_is_no_worse_than_its_start(kind, monkeypatch):
    case = kind(np.random.default_rng(1))
    first = rlnn.solve(case.source, case.problem, **case.keywords)
    monkeypatch.setattr("rlnn.searches.exhaustive.constrained.is_tiny", lambda model: False)
    again = rlnn.solve(case.source, case.problem, time_limit=1e-6, initial=first, **case.keywords)
    assert (again.objective, again.feasible) == (first.objective, True)


def test_a_start_may_be_a_dict_or_a_list_of_values_but_only_of_possible_ones():
    ring = nx.cycle_graph(30)
    for start in [node % 2 for node in ring], {node: node % 2 for node in ring}:
        assert rlnn.solve(ring, "coloring", colors=2, time_limit=1e-6, initial=start).objective == 0
    with pytest.raises(rlnn.InputError, match="gives 3 the value 2"):
        rlnn.solve(ring, "coloring", colors=2, initial={3: 2})


def test_an_infeasible_answer_names_its_violations_and_has_a_status_of_its_own(capsys):
    Path("p.lp").write_text("Min\n x\nst\n fine: x <= 1\n much: x + y >= 3\nBin\n x y\nEnd")
    assert main(["solve", "p.lp", "--problem=program", "--output=p.json"]) == 3
    assert "proven that no solution is feasible; this one violates much" in capsys.readouterr().out
    saved = json.loads(Path("p.json").read_text())
    assert (saved["feasible"], saved["violations"], saved["proven_optimal"]) == (
        False,
        ["much"],
        False,
    )


def test_a_keyword_of_another_problem_is_refused():
    with pytest.raises(rlnn.InputError, match="colors is not a keyword of the problem mis"):
        rlnn.solve(nx.path_graph(3), "mis", colors=2)


@pytest.mark.parametrize(
    ("problem", "legend"), [("coloring", "colour 2"), ("partition", "part 1"), ("qap", "seconds")]
)
def test_a_plot_draws_the_classes(problem, legend):
    name, text = FILES[problem]
    Path(name).write_text(text)
    assert main(["solve", name, "--problem", problem, "--plot=p.svg"]) == 0
    assert legend in Path("p.svg").read_text()


@pytest.mark.parametrize("problem", ["coloring", "partition", "dominating-set"])
def test_ctrl_c_gives_the_best_so_far(problem, monkeypatch):
    once, look = threading.Lock(), Watcher._look

    def look_and_interrupt(watcher, best):
        look(watcher, best)
        if once.acquire(blocking=False):
            os.kill(os.getpid(), signal.SIGINT)

    monkeypatch.setattr(Watcher, "_look", look_and_interrupt)
    result = rlnn.solve(nx.gnp_random_graph(150, 0.3, 0), problem, time_limit=60)
    assert (result.interrupted, result.feasible) == (True, True)
    assert result.seconds < 30
