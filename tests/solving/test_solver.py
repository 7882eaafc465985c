import json
import os
import signal
import subprocess
import sys
from dataclasses import asdict

import networkx as nx
import numpy as np
import pytest

import rlnn
from rlnn.graphs.generators import generate
from rlnn.problems import PROBLEMS
from rlnn.solving.watcher import Watcher

PAPER = {"chains": 50, "steps": 150, "flips": 2, "temperature": 1.0}


@pytest.mark.parametrize("name", PROBLEMS)
@pytest.mark.parametrize("engine", ["compiled", "torch"])
@pytest.mark.parametrize("weights", ["unit", "real"])
def test_rlsa_matches_brute_force(name, engine, weights, random_graph, optimum, is_valid):
    graph = random_graph(13, 0.4, weights)
    result = rlnn.solve(graph, name, engine=engine, seed=0, **PAPER)
    assert result.objective == pytest.approx(optimum(name, graph))
    assert is_valid(name, graph, np.isin(range(13), result.solution))
    assert result.settings.items() >= (PAPER | {"method": "rlsa", "engine": engine}).items()


@pytest.mark.parametrize("name", PROBLEMS)
@pytest.mark.parametrize("nodes", [0, 1])
@pytest.mark.parametrize("settings", [{}, {"steps": 3}, PAPER, PAPER | {"engine": "torch"}])
def test_the_smallest_graphs(name, nodes, settings):
    result = rlnn.solve(rlnn.Graph.from_edges(nodes, [], []), name, **settings)
    assert result.objective == (nodes if name in ("mis", "clique") else 0)


def test_a_qubo_can_be_maximised():
    q = np.array([[1, -4], [0, 2]])
    assert [rlnn.solve(q, "qubo", maximize=flag).objective for flag in (False, True)] == [-1, 2]


@pytest.mark.parametrize("name", ["mis", "clique", "maxcut"])
def test_the_reported_seed_repeats_a_run_on_any_number_of_threads(name):
    graph = generate("rb-small", "validation", 0)
    first = rlnn.solve(graph, name, steps=50, threads=1)
    again = rlnn.solve(graph, name, steps=50, threads=3, seed=first.settings["seed"])
    assert again.solution == first.solution


@pytest.mark.parametrize("name", ["mis", "clique", "maxcut", "vertex-cover"])
@pytest.mark.parametrize("budget", [{"time_limit": 1e-4}, {"steps": 1, "temperature": 99.0}])
def test_a_result_is_never_worse_than_initial(name, budget):
    graph = generate("rb-small", "validation", 1)
    good = rlnn.solve(graph, name, steps=500, seed=0)
    sign = -1 if name == "vertex-cover" else 1
    for initial in (good, asdict(good), [str(node) for node in good.solution]):
        result = rlnn.solve(graph, name, initial=initial, **budget)
        assert sign * result.objective >= sign * good.objective


def test_an_invalid_initial_is_repaired():
    assert rlnn.solve(nx.complete_graph(30), "mis", initial=range(30), steps=0).objective == 1


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"steps": 5, "time_limit": 1}, "not both"),
        ({"time_limit": 0}, "time_limit must"),
        ({"time_limit": float("nan")}, "time_limit must"),
        ({"steps": -1}, "steps must"),
        ({"chains": 0}, "chains must"),
        ({"chains": 10**12}, "GiB"),
        ({"steps": 10**12}, "GiB"),
        ({"flips": 1.5}, "flips must"),
        ({"temperature": -1}, "temperature must"),
        ({"penalty": 1}, "penalty must"),
        ({"seed": -1}, "seed must"),
        ({"threads": 0}, "threads must"),
        ({"rule": "gibbs"}, "threshold, normalized, langevin"),
        ({"step_size": 0.1}, "langevin"),
        ({"engine": "jax"}, "compiled, torch"),
        ({"engine": "compiled", "device": "cuda"}, "CPU only"),
        ({"maximize": False}, "for qubo"),
        ({"checkpoint": "mis-rb-small", "flips": 2}, "flips is for RLSA"),
        ({"initial": [9]}, "node 9"),
        ({"initial": "ab"}, "list of nodes"),
    ],
)
def test_a_bad_argument_is_named(arguments, message):
    with pytest.raises(rlnn.InputError, match=message):
        rlnn.solve(nx.path_graph(3), "mis", **arguments)


@pytest.mark.parametrize(
    ("name", "settings"),
    [
        ("mis", {"time_limit": 600}),
        ("clique", {"time_limit": 600}),
        ("maxcut", {"time_limit": 600}),
        ("mis", {"steps": 10**7}),
        ("mis", {"time_limit": 600, "engine": "torch"}),
    ],
)
def test_ctrl_c_returns_the_best_so_far(name, settings, monkeypatch, is_valid):
    look, seen = Watcher._look, []

    def look_and_interrupt(watcher, best):
        look(watcher, best)
        if not seen:
            seen.append(watcher.history(0, np.inf)[0][1])
            signal.raise_signal(signal.SIGINT)

    monkeypatch.setattr(Watcher, "_look", look_and_interrupt)
    graph = generate("er-small", "validation", 0)
    result = rlnn.solve(graph, name, seed=0, **settings)
    assert result.interrupted
    assert result.objective >= seen[0] > 0
    assert is_valid(name, graph, np.isin(range(graph.nodes), result.solution))
    assert signal.getsignal(signal.SIGINT) is signal.default_int_handler


def test_the_bar_and_the_history_show_the_best_objective(capsys, monkeypatch):
    monkeypatch.setattr("sys.stderr.isatty", lambda: True)
    result = rlnn.solve(generate("ba-large", "validation", 0), "maxcut", progress=True)
    seconds, objectives = zip(*result.history, strict=True)
    assert list(seconds) == sorted(seconds)
    assert list(objectives) == sorted(objectives)
    assert result.history[-1] == (result.seconds, result.objective)
    bar = capsys.readouterr().err
    assert any(f"best {objective:.0f}" in bar for objective in objectives)
    assert json.loads(json.dumps(result.settings))["time_limit"] == 1


def test_a_first_run_with_nowhere_to_cache_compiles_off_the_clock_and_needs_no_torch(tmp_path):
    program = """
import logging, os, sys, rlnn, rlnn.base.clock
logging.getLogger("rlnn").addHandler(logging.StreamHandler(sys.stdout))
logging.getLogger("rlnn").setLevel(logging.INFO)
def refuse(*_, **__):
    raise PermissionError
os.makedirs = refuse  # root may write anywhere
result = rlnn.solve(rlnn.Graph.from_edges(3, [0], [1]), "mis")
assert result.objective == 2
assert result.seconds < rlnn.base.clock.THIS_THREAD.clock.paused_seconds
assert not {"torch", "lightning"} & set(sys.modules)
"""
    environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}
    done = subprocess.run(
        [sys.executable, "-c", program], env=environment, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr
    assert (done.stdout.count("compiling"), done.stderr) == (1, "")
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("problem", ["mis", "vertex-cover", "maxcut", "dominating-set"])
def test_initial_may_be_a_dict_of_bits(problem):
    path, bits = nx.path_graph("abcde"), {"a": 0, "b": 1, "c": False, "d": True}
    assert rlnn.solve(path, problem, initial=bits, steps=0, chains=1).solution == ["b", "d"]
    with pytest.raises(rlnn.InputError, match="initial gives 'b' the value 2, which it cannot"):
        rlnn.solve(path, problem, initial=bits | {"b": 2})
