import itertools
import json
import math
import os
import signal
import threading
from pathlib import Path
from types import SimpleNamespace

import networkx as nx
import numpy as np
import pytest
import torch

import rlnn
from rlnn.cli import main
from rlnn.networks.drops import DropNetwork

GRAPH = nx.barabasi_albert_graph(40, 2, seed=0)
METHODS = "online", "annealing", "lazy-greedy", "degree"


def covered(graph, state):
    return int((state | (graph.adjacency @ state > 0)).sum())


def recording(calls, before=lambda count: None, **attributes):
    """A coverage problem that appends each state to `calls`. `before` may replace its value."""

    def objective(self, state):
        calls.append(tuple(state.nonzero()[0].tolist()))
        replaced = before(len(calls))
        return covered(self.graph, state) if replaced is None else replaced

    return type("Coverage", (rlnn.BlackBox,), {"choose": 4, "objective": objective, **attributes})


def value_of(nodes, graph=GRAPH):
    return len(set(nodes).union(*(graph[node] for node in nodes)))


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(("budget", "chains"), [(1, 1), (2, 1), (30, 1), (50, 4), (200, 1)])
def test_the_budget_holds_and_no_state_is_scored_twice(method, budget, chains):
    calls, keywords = [], {"evaluations": budget, "chains": chains, "seed": 0}
    result = rlnn.solve(GRAPH, recording(calls), method=method, **keywords)
    assert len(calls) == len(set(calls)) == result.evaluations <= budget
    assert method != "online" or result.evaluations == budget
    assert len(result.solution) == 4
    assert result.objective == max(value_of(nodes) for nodes in calls if len(nodes) == 4)
    assert rlnn.solve(GRAPH, recording([]), method=method, **keywords).solution == result.solution


@pytest.mark.parametrize(("choose", "states"), [(None, 64), (0, 1), (2, 15), (6, 1)])
def test_a_small_instance_ends_once_every_state_is_known(choose, states):
    result = rlnn.solve(nx.path_graph(6), recording(calls := [], choose=choose), chains=4)
    assert len(set(calls)) == result.evaluations == states
    assert result.proven_optimal


@pytest.mark.parametrize("method", METHODS)
def test_a_graph_without_nodes_has_one_solution(method):
    assert (
        rlnn.solve(rlnn.Graph.from_edges(0, [], []), "critical-nodes", method=method).solution == []
    )


@pytest.mark.parametrize("method", METHODS)
def test_fixed_and_initial_hold_in_every_call(method):
    start = rlnn.solve(GRAPH, recording([]), evaluations=50, fixed={39: 1, 0: 0}, seed=0)
    keywords = {"fixed": {39: 1, 0: 0}, "initial": start, "evaluations": 20, "time_limit": 60}
    result = rlnn.solve(GRAPH, recording(calls := []), method=method, **keywords)
    assert calls[0] == tuple(start.solution)
    assert all(39 in nodes and 0 not in nodes for nodes in calls)
    assert len(calls) == len(set(calls)) == result.evaluations
    assert result.objective >= start.objective


def test_the_time_limit_ends_a_run_before_its_evaluations():
    slow = recording([], lambda _: threading.Event().wait(0.02) or None)
    assert rlnn.solve(GRAPH, slow, evaluations=10_000, time_limit=0.2).evaluations <= 11


def test_several_solutions_are_the_best_that_were_scored():
    result = rlnn.solve(GRAPH, recording(calls := []), evaluations=60, solutions=5)
    assert [one.objective for one in result.alternatives] == sorted(map(value_of, calls))[:-6:-1]
    assert len(calls) == 60


def test_lazy_greedy_gains_as_much_as_plain_greedy_with_fewer_calls():
    result = rlnn.solve(GRAPH, recording([]), method="lazy-greedy", seed=0)
    chosen = []
    for _ in range(4):
        chosen.append(max(GRAPH, key=lambda node: value_of([*chosen, node])))
    assert result.objective == value_of(chosen)
    assert result.evaluations < 2 * len(GRAPH)


def test_the_untrained_sampler_beats_annealing_with_twice_the_calls():
    graph, problem = nx.gnm_random_graph(200, 600, seed=0), recording([], choose=15)

    def mean(method, calls):
        solves = (
            rlnn.solve(graph, problem, method=method, evaluations=calls, seed=s) for s in (0, 1)
        )
        return np.mean([result.objective for result in solves])

    assert mean("online", 150) > mean("annealing", 300) > mean("annealing", 30)


@pytest.mark.parametrize("choose", [4, None])
@pytest.mark.parametrize(("score", "budget"), [(0.5, 20), (0.5, 130), (0.9, 60), (1, 60)])
def test_the_budget_and_fixed_nodes_hold_with_a_network_of_any_score(score, budget, choose):
    torch.manual_seed(0)
    problem, network = recording(calls := [], choose=choose), DropNetwork("drops", 0)
    network.score.fill_(score)
    module = SimpleNamespace(network=network, problem=problem, hparams={"problem_args": None})
    keywords = {"evaluations": budget, "fixed": {39: 1, 0: 0}, "chains": 2, "seed": 0}
    result = rlnn.solve(GRAPH, problem, checkpoint=module, **keywords)
    assert len(calls) == len(set(calls)) == result.evaluations == budget
    assert all(39 in nodes and 0 not in nodes and choose in (None, len(nodes)) for nodes in calls)
    assert result.objective == max(map(value_of, calls))


def test_an_own_sampler_runs_and_must_keep_the_size():
    class Shuffle(rlnn.Sampler):
        def step(self, energy, states, memory, time, generator):
            return states[torch.randperm(len(states))], memory

    class Invert(rlnn.Sampler):
        def step(self, energy, states, memory, time, generator):
            return 1 - states, memory

    assert rlnn.solve(GRAPH, recording([]), method=Shuffle, evaluations=9, seed=0).evaluations == 9
    with pytest.raises(rlnn.InputError, match="exactly 4 ones"):
        rlnn.solve(GRAPH, recording([]), method=Invert)


def test_threads_call_side_by_side():
    together = threading.Barrier(3, timeout=60)  # it breaks unless three calls overlap
    problem = recording(calls := [], lambda _: together.wait() * 0 or None)
    assert (
        rlnn.solve(GRAPH, problem, evaluations=30, workers=3).evaluations == len(set(calls)) == 30
    )


class InProcesses(rlnn.BlackBox):
    choose, parallel = 4, "processes"

    def objective(self, state):
        with Path("calls").open("a") as file:
            file.write(f"{os.getpid()}:{state.nonzero()[0]}\n")
        return covered(self.graph, state)


def test_processes_give_the_result_that_one_process_does(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    result = rlnn.solve(GRAPH, InProcesses, evaluations=41, workers=2, seed=0)
    callers, states = zip(
        *(line.split(":") for line in Path("calls").read_text().splitlines()), strict=True
    )
    assert len(states) == len(set(states)) == 41
    assert str(os.getpid()) not in callers
    alone = rlnn.solve(GRAPH, InProcesses, evaluations=41, chains=2, seed=0)
    assert (alone.solution, alone.energies) == (result.solution, result.energies)


def test_a_batched_objective_gets_all_the_chains_at_once():
    sizes = []

    def objectives(self, states):
        sizes.append(len(states))
        return torch.tensor(states[:, :9].sum(axis=1))

    rlnn.solve(GRAPH, recording([], objectives=objectives), evaluations=20, chains=8, seed=0)
    assert sizes == [8, 8, 4]


@pytest.mark.parametrize("workers", [1, 3])
@pytest.mark.parametrize(
    ("fail", "message"),
    [
        (lambda: 1 / 0, "raised ZeroDivisionError: division by zero"),
        (lambda: math.nan, "returned nan"),
        (lambda: math.inf, "returned inf"),
        (lambda: "7", "must return one number"),
        (lambda: np.ones(2), "must return one number"),
    ],
)
def test_a_failing_objective_is_named_and_the_best_so_far_is_kept(fail, message, workers):
    numbers, scored = itertools.count(1), []

    def objective(self, state):
        if next(numbers) == 20:
            return fail()
        scored.append(covered(self.graph, state))
        return covered(self.graph, state)

    with pytest.raises(rlnn.ObjectiveError, match=f"objective of Coverage {message}") as caught:
        rlnn.solve(GRAPH, recording([], objective=objective), workers=workers)
    result = caught.value.result
    assert result.objective == value_of(result.solution) == max(scored)
    assert result.evaluations == len(scored) + 1 < 23


def test_a_failure_of_the_first_call_has_no_result():
    with pytest.raises(rlnn.ObjectiveError) as caught:
        rlnn.solve(GRAPH, recording([], lambda _: {}["key"]))
    assert caught.value.result is None
    assert isinstance(caught.value.__cause__, KeyError)


@pytest.mark.parametrize("method", METHODS[:3])
def test_the_worst_infinity_marks_a_state_as_useless(method):
    problem = recording([], lambda count: -math.inf if count < 4 or count % 3 == 0 else None)
    result = rlnn.solve(GRAPH, problem, method=method, evaluations=100, seed=0)
    assert result.objective == value_of(result.solution)


@pytest.mark.parametrize("presses", [1, 2])
def test_ctrl_c_keeps_the_best_so_far(presses):
    def press(count):
        for _ in range(presses * (count == 20)):
            signal.raise_signal(signal.SIGINT)

    result = rlnn.solve(GRAPH, recording(calls := [], press))
    assert (result.interrupted, len(calls)) == (True, 20)
    assert result.objective == max(map(value_of, calls[: 21 - presses]))


def test_a_noisy_objective_reports_the_mean_of_fresh_calls():
    rng = np.random.default_rng(0)
    problem = recording(calls := [], lambda _: rng.normal(), noisy=True)
    result = rlnn.solve(GRAPH, problem, evaluations=400, seed=0)
    assert len(calls) == result.evaluations == 400
    assert calls[-20:] == [tuple(result.solution)] * 20
    assert -min(result.energies) > 2  # the luckiest draw
    assert abs(result.objective) < 3 * result.standard_error < 1


def test_an_objective_may_train_a_torch_model():
    def train(_):
        torch.ones(1, requires_grad=True).square().backward()

    assert rlnn.solve(GRAPH, recording([], train), evaluations=3).evaluations == 3


@pytest.mark.parametrize(
    ("attributes", "keywords", "message"),
    [
        ({"choose": 41}, {}, "cannot choose 41 of 40"),
        ({"choose": 2.5}, {}, "whole number"),
        ({"parallel": "gpus"}, {}, "threads, processes"),
        ({"noisy": True}, {"solutions": 2}, "ask for one"),
        ({}, {"initial": [1]}, "initial chooses 1 nodes, and not 4"),
        ({}, {"fixed": dict.fromkeys(range(5), 1)}, "no solution has exactly 4"),
        ({}, {"method": "isco"}, "choose from online"),
        ({}, {"method": "rlnn"}, "needs a checkpoint"),
        ({}, {"checkpoint": "mis-rb-small"}, "trained for mis"),
        ({}, {"flips": 3}, "takes no flips"),
        ({}, {"workers": 0}, "workers must be"),
    ],
)
def test_bad_input_is_refused_before_any_call(attributes, keywords, message):
    with pytest.raises(rlnn.InputError, match=message):
        rlnn.solve(GRAPH, recording(calls := [], **attributes), **keywords)
    assert not calls


def test_the_command_saves_the_best_so_far_when_the_objective_fails(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    nx.write_edgelist(GRAPH, "g.txt", data=False)
    problem = recording(calls := [], lambda count: math.nan if count == 9 else None)
    monkeypatch.setattr(rlnn, "Failing", problem, raising=False)
    assert main(["solve", "g.txt", "--problem=rlnn.Failing", "--output=best.json"]) == 1
    assert "g.txt: the objective of Coverage returned nan; after 9 calls" in capsys.readouterr().err
    assert json.loads(Path("best.json").read_text())["objective"] == max(map(value_of, calls[:8]))
    assert len(calls) == 9
