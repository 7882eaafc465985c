"""`callback`, `target` and `stop`, for every search and method."""

import json
import sys
import threading
import time
from itertools import pairwise

import networkx as nx
import numpy as np
import pytest
import torch
from search_cases import graph, instances

import rlnn
from rlnn.base.run import Run
from rlnn.cli import main

#: No test waits for this budget. One that did would not end.
FOREVER = {"time_limit": 1e6}
GRAPH = graph(300, 1500)


class RandomFlips(rlnn.Sampler):
    def step(self, energy, states, memory, time, generator):
        chances = 0.1 * torch.sigmoid(energy.drops(states) / 0.4)
        flips = torch.rand(states.shape, generator=generator) < chances
        return torch.where(flips, 1 - states, states), memory


METHODS = {
    "compiled": ("maxcut", {"method": "rlsa"}),
    "torch": ("maxcut", {"engine": "torch"}),
    "compiled network": ("mis", {"checkpoint": "general", "chains": 4}),
    "torch network": ("mis", {"checkpoint": "general", "chains": 2, "engine": "torch"}),
    "own sampler": ("maxcut", {"method": RandomFlips()}),
    "baseline": ("vertex-cover", {"method": "gwg"}),
    "model": ("coloring", {"method": "rlsa", "colors": 3}),
    "fixed": ("mis", {"method": "rlsa", "fixed": {0: 1, 1: 0}}),
    "several": ("maxcut", {"method": "rlsa", "solutions": 3}),
}
REPEATABLE = {
    **{name: (*case[::-1], {"work": 0.04, "threads": 2}) for name, case in instances().items()},
    **{
        name: (GRAPH, problem, {"steps": 40, "threads": 1, **more})
        for name, (problem, more) in METHODS.items()
    },
}


def found(result):
    return result.objective, result.solution, result.assignment, result.work, result.steps


def require_improving(seen, result):
    signs = {np.sign(b.objective - a.objective) for a, b in pairwise(seen)}
    assert len(signs) <= 1
    assert 0 not in signs
    assert all(one.feasible for one in seen)
    assert seen[-1].objective == result.objective


@pytest.mark.parametrize("name", REPEATABLE)
def test_a_callback_follows_the_search_and_a_target_or_a_stop_ends_it(name):
    instance, problem, keywords = REPEATABLE[name]

    def solve(**more):
        return rlnn.solve(instance, problem, seed=0, **keywords | more)

    result = solve(callback=(seen := []).append)
    require_improving(seen, result)
    assert found(result) == found(solve())
    assert not result.interrupted

    forever = {"steps": None, "work": None, **FOREVER}
    met = solve(target=seen[0].objective, **forever)
    assert (met.objective - seen[0].objective) * (result.objective - seen[0].objective) >= 0
    assert not met.interrupted
    assert met.settings["target"] == seen[0].objective

    stop = threading.Event()
    stopped = solve(callback=lambda _: stop.set(), stop=stop, **forever)
    assert stopped.interrupted or stopped.proven_optimal
    assert stopped.feasible
    assert solve(stop=stop, **forever).interrupted


@pytest.mark.parametrize("budget", [{"work": 50.0}, {"steps": 10**6, "chains": 8}])
def test_a_seed_repeats_a_search_that_a_target_ends(budget):
    def run():
        keywords = {"seed": 1, "threads": 3, "target": 1040, "callback": (seen := []).append}
        result = rlnn.solve(GRAPH, "maxcut", **keywords, **budget)
        assert result.objective >= 1040
        assert (result.work or 0) < 25
        assert (result.steps or 0) < 10**6
        return found(result), [one.solution for one in seen]

    assert run() == run() == run()


def test_each_result_is_checked_and_calls_never_overlap():
    busy, seen = threading.Lock(), []

    def check(result):
        assert busy.acquire(blocking=False)
        time.sleep(0.003)
        assert not large.subgraph(result.solution).number_of_edges()
        assert result.objective == len(result.solution)
        assert 0 in result.solution
        seen.append(result)
        busy.release()

    large = graph(900, 40_000)
    result = rlnn.solve(large, "mis", time_limit=0.1, threads=4, fixed={0: 1}, callback=check)
    require_improving(seen, result)


def test_a_colouring_keeps_its_fixed_colours_on_the_way():
    dense, fixed = graph(200, 8000), {0: 17, 1: 9}
    rlnn.solve(dense, "coloring", work=0.04, fixed=fixed, callback=(seen := []).append)
    assert len(seen) > 1
    for colors in (result.assignment for result in seen):
        assert fixed.items() <= colors.items()
        assert all(colors[u] != colors[v] for u, v in dense.edges)


def test_a_problem_that_has_a_penalty_and_no_repair_gives_only_valid_states():
    class Unrepaired(rlnn.Problem):
        def build_energy(self):
            return rlnn.Energy(-np.ones(self.graph.nodes), 1.02 * self.graph.adjacency)

        def objective(self, state):
            return state.sum()

    rlnn.solve(GRAPH, Unrepaired, steps=20, callback=(seen := []).append)
    assert not any(GRAPH.subgraph(one.solution).number_of_edges() for one in seen)


def test_an_infeasible_state_meets_no_target():
    rng = np.random.default_rng(0)
    odd_sum = {"A_eq": 2 * rng.integers(1, 99, (1, 80)), "b_eq": [1001], "bounds": (0, 1)}
    keywords = {"method": "rlsa", "steps": 9, "target": 1e9, "callback": (seen := []).append}
    result = rlnn.solve({"c": np.ones(80), **odd_sum}, "program", **keywords)
    assert not result.feasible
    assert result.steps == 9
    assert seen == [result]


def test_a_stop_from_another_thread_ends_a_solve():
    stop = threading.Event()
    threading.Timer(0.05, stop.set).start()
    result = rlnn.solve(GRAPH, "maxcut", stop=stop, solutions=5, **FOREVER)
    assert result.interrupted
    assert result.objective == nx.cut_size(GRAPH, result.solution)


def test_a_stop_ends_a_long_step_of_a_sampler_between_its_operations():
    class Endless(rlnn.Sampler):
        def step(self, energy, states, memory, time, generator):
            stop.set()
            while True:
                states = 1 - states

    stop = threading.Event()
    result = rlnn.solve(GRAPH, "maxcut", method=Endless, chains=40, steps=5, stop=stop)
    assert (result.interrupted, result.steps) == (True, 0)
    assert result.objective == nx.cut_size(GRAPH, result.solution)


@pytest.mark.parametrize("engine", ["compiled", "torch"])
def test_a_stop_that_is_never_set_changes_nothing(engine, monkeypatch):
    monkeypatch.setattr("rlnn.samplers.compiled.stepping.LONG_STEP", 0)
    keywords = {"checkpoint": "general", "chains": 40, "steps": 2, "seed": 0, "threads": 1}
    plain, stoppable = (
        rlnn.solve(GRAPH, "mis", engine=engine, stop=stop, **keywords)
        for stop in (None, threading.Event())
    )
    assert (found(plain), plain.energies) == (found(stoppable), stoppable.energies)


def test_a_target_that_initial_meets_needs_no_step():
    start = rlnn.solve(GRAPH, "maxcut", steps=50)
    again = rlnn.solve(GRAPH, "maxcut", steps=50, initial=start, target=start.objective)
    assert again.steps == 0
    assert again.objective >= start.objective


@pytest.mark.parametrize("error", [ZeroDivisionError, KeyboardInterrupt, rlnn.InputError])
@pytest.mark.parametrize("budget", [FOREVER, {"work": 1e6}])
def test_an_error_in_a_callback_ends_the_solve_and_carries_its_result(error, budget):
    def fail(result):
        seen.append(result)
        raise error("mine")

    seen = []
    with pytest.raises(error, match=r"^mine$") as raised:
        rlnn.solve(GRAPH, "maxcut", threads=3, callback=fail, **budget)
    [first], result = seen, raised.value.result
    assert first.objective <= result.objective == nx.cut_size(GRAPH, result.solution)
    workers = [thread.ident for thread in threading.enumerate() if thread.name == "rlnn"]
    for frame in map(sys._current_frames().get, workers):
        while frame:
            assert "searches" not in frame.f_code.co_filename
            frame = frame.f_back


@pytest.mark.parametrize("method", ["online", "annealing", "lazy-greedy"])
def test_a_black_box_is_called_no_more_often(method):
    def solve(**more):
        def cost(states):
            calls.extend(values := states @ np.arange(30.0))
            return values

        calls = []
        result = rlnn.minimize(cost, 30, choose=4, evaluations=120, method=method, seed=0, **more)
        assert result.evaluations == len(calls)
        return result, calls

    (plain, calls), (followed, same) = solve(), solve(callback=(seen := []).append)
    assert (found(followed), same) == (found(plain), calls)
    require_improving(seen, followed)
    assert all(len(one.solution) == 4 for one in seen)
    assert len(seen) > 1
    met, calls = solve(target=seen[1].objective)
    assert met.objective == calls[-1] == seen[1].objective or method == "lazy-greedy"
    stop = threading.Event()
    stop.set()
    assert len(solve(stop=stop)[1]) == 1


def test_an_own_sampler_on_a_black_box_finishes_its_calls_before_it_stops():
    class Shuffle(rlnn.Sampler):
        def step(self, energy, states, memory, time, generator):
            return states[torch.randperm(len(states))], memory

    class Stopping(rlnn.BlackBox):
        def objective(self, state):
            stop.set()
            return torch.tensor(state).sum()

    stop, nodes = threading.Event(), rlnn.Graph.from_edges(10_000, [], [])
    result = rlnn.solve(nodes, Stopping, method=Shuffle, stop=stop)
    assert (result.interrupted, result.objective) == (True, len(result.solution))
    assert result.evaluations <= 2


def test_a_noisy_objective_passes_on_only_its_rescored_value():
    def cost(states):
        return states.sum(axis=1) + rng.normal(size=len(states))

    rng = np.random.default_rng(0)
    result = rlnn.minimize(cost, 12, noisy=True, evaluations=60, callback=(seen := []).append)
    assert [one.objective for one in seen] == [result.objective]


def test_a_function_with_a_gradient_meets_its_target():
    result = rlnn.minimize(lambda x: x.sum(dim=1), 50, target=3, **FOREVER)
    assert result.objective == len(result.solution) <= 3


async def awaited(result):
    pass


@pytest.mark.parametrize(
    ("keyword", "value"),
    [
        *(("callback", value) for value in (3, "print", lambda: None, awaited)),
        *(("target", value) for value in ("3", True, np.nan, np.float32("inf"), 10**400, [1])),
        *(("stop", value) for value in (True, False, 2.0, threading.Event, lambda: True)),
    ],
    ids=type,
)
def test_a_bad_value_is_refused(keyword, value):
    with pytest.raises(rlnn.InputError, match=f"^{keyword} must be"):
        rlnn.solve(GRAPH, "mis", **{keyword: value})


@pytest.fixture
def files(tmp_path):
    for name in "ab":
        nx.write_edgelist(GRAPH, tmp_path / f"{name}.edges", data=False)
    return [str(tmp_path / f"{name}.edges") for name in "ab"]


def test_the_flag_target_ends_each_search_of_a_batch(files, capsys):
    flags = ["--problem=maxcut", "--time_limit=1e6", "--json", "--target"]
    assert main(["solve", *files, *flags, "1000"]) == 0
    records = map(json.loads, capsys.readouterr().out.splitlines())
    assert [record["objective"] >= 1000 for record in records] == [True, True]
    assert main(["solve", files[0], *flags, "-1e3"]) == 0
    assert main(["solve", *files, *flags, "nan"]) == 1
    assert capsys.readouterr().err == "rlnn: error: target must be a finite number, not nan\n"


def test_a_stop_or_a_failing_callback_ends_a_batch_and_loses_nothing(files, tmp_path):
    output, stop = tmp_path / "{name}.json", threading.Event()
    with pytest.raises(ZeroDivisionError):
        rlnn.solve_files(files, "maxcut", output=output, callback=lambda _: 1 / 0, **FOREVER)
    assert [path.name for path in tmp_path.glob("*.json")] == ["a.edges.json"]
    results = rlnn.solve_files(files, "maxcut", steps=5, stop=stop, on_solved=lambda _: stop.set())
    assert list(results) == files[:1]


@pytest.mark.parametrize(("cost", "finished"), [(1e-6, 2), (1.0, 0)])
def test_only_a_round_of_long_steps_is_abandoned(cost, finished):
    run, rounds = Run(0, threads=2, deadline=np.inf), []

    def search(thread, rng):
        for _ in run.stretches(10**9, cost=cost):
            run.met_target = True
        rounds.append(thread)

    with run.abandoning():
        run.on_each_thread(search)
    assert (len(rounds), run.interrupted) == (finished, False)
