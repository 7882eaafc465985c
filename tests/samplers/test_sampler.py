"""A researcher's sampler gets every problem, the budget and the decoder from the one loop."""

import csv
import json
from pathlib import Path

import networkx as nx
import numpy as np
import pytest
import torch
from small_problems import KINDS

import rlnn
from rlnn.cli import main

EXAMPLE = "examples.own_sampler.HeatBath"
GRAPH = nx.gnm_random_graph(60, 200, seed=0)


@pytest.fixture(autouse=True)
def _examples_on_the_path(monkeypatch):
    monkeypatch.syspath_prepend(Path(__file__).parents[2])


class Stepping(rlnn.Sampler):
    def __init__(self, step):
        self._step = step

    def step(self, energy, states, memory, time, generator):
        return self._step(energy, states), memory


def solve(method, problem="maxcut", **keywords):
    return rlnn.solve(GRAPH, problem, method=method, **{"seed": 0, "threads": 1} | keywords)


def test_the_example_beats_decoding_alone_and_repeats():
    first, again, other = (solve(EXAMPLE, steps=300, seed=seed) for seed in (0, 0, 1))
    assert first.objective > solve(EXAMPLE, steps=0).objective
    assert (first.solution, first.energies) == (again.solution, again.energies)
    assert first.energies != other.energies
    assert (first.settings["method"], first.evaluations) == ("HeatBath", 8 * 301)


@pytest.mark.parametrize("kind", KINDS)
def test_the_example_solves_every_constrained_problem(kind):
    case = kind(np.random.default_rng(2))
    keywords = {"steps": 40, "chains": 64, "seed": 0, "threads": 1, "penalty": 3, **case.keywords}
    result = rlnn.solve(case.source, case.problem, method=EXAMPLE, **keywords)
    assert result.objective == case.judged(result) == case.optimum()


def test_the_example_minimises_a_function():
    result = rlnn.minimize(lambda x: -x[:, :3].sum(1) + x[:, 3:].sum(1), 6, method=EXAMPLE, steps=9)
    assert result.solution == [0, 1, 2]


def test_the_command_line_takes_it(tmp_path, capsys):
    (folder := tmp_path / "graphs").mkdir()
    nx.write_edgelist(nx.petersen_graph(), folder / "petersen.edges", data=False)
    flags = "--problem=maxcut", "--steps=50", "--chains=8", "--threads=1"
    assert main(["solve", str(folder), *flags, f"--method={EXAMPLE}", "--json"]) == 0
    assert json.loads(capsys.readouterr().out)["objective"] == 12
    methods, output = ("--methods", "rlsa", EXAMPLE), f"--output={tmp_path / 'report'}"
    assert main(["evaluate", f"--folder={folder}", *flags, *methods, output]) == 0
    rows = csv.DictReader((tmp_path / "report" / "results.csv").read_text().splitlines())
    assert [row["method"] for row in rows] == ["rlsa", "HeatBath"]


def test_a_step_gets_its_memory_and_the_time():
    seen = []

    class Counting(rlnn.Sampler):
        def begin(self, energy, states, generator):
            return 10

        def step(self, energy, states, memory, time, generator):
            seen.append((memory, time, tuple(states.shape)))
            return states, memory + 1

    solve(Counting, steps=4, chains=3)
    assert seen == [(10 + step, step / 4, (60, 3)) for step in range(4)]


def test_it_repeats_without_its_generator_and_leaves_torchs_own_stream():
    before, sampler = torch.get_rng_state(), Stepping(lambda _, x: torch.rand_like(x) < 0.5)
    assert solve(sampler, steps=9).energies == solve(sampler, steps=9).energies
    assert torch.equal(torch.get_rng_state(), before)


def test_states_that_change_in_place_are_scored_afresh():
    def descend(energy, states):
        steepest = energy.drops(states).argmax(dim=0), torch.arange(states.shape[1])
        states[steepest] = 1 - states[steepest]
        return states

    assert (np.diff(solve(Stepping(descend), steps=5).energies) < 0).all()


def test_fixed_values_hold_against_a_sampler_that_ignores_them():
    result = solve(Stepping(lambda _, x: 1 - x), "partition", steps=3, fixed={0: 1, 1: 0})
    assert (result.assignment[0], result.assignment[1], result.feasible) == (1, 0, True)


@pytest.mark.parametrize("budget", [1, 7, 100])
@pytest.mark.parametrize(
    "method",
    [
        "rlsa",
        EXAMPLE,
        Stepping(lambda _, x: x),
        Stepping(lambda energy, x: x + 0 * sum(energy.value(1 - x) for _ in range(3))),
    ],
)
def test_the_budget_of_evaluations_is_kept(method, budget):
    assert 0 < solve(method, evaluations=budget).evaluations <= budget


def test_every_state_that_a_step_scores_counts():
    sampler = Stepping(lambda energy, x: x + 0 * energy.drops(x) * energy.value(1 - x))
    assert solve(sampler, steps=5, chains=3).evaluations == 3 * (1 + 2 * 5)


@pytest.mark.parametrize("engine", ["compiled", "torch"])
def test_rlsa_spends_its_evaluations(engine):
    result = solve("rlsa", evaluations=100, chains=10, engine=engine)
    assert (result.evaluations, len(result.energies)) == (100, 10)


@pytest.mark.parametrize(
    ("step", "keywords", "message"),
    [
        (lambda _, x: x.T, {}, r"\(variables, chains\), here \(60, 8\), but returned \(8, 60\)"),
        (lambda _, x: x.numpy(), {}, "but returned ndarray"),
        (lambda _, x: x / 0, {}, "Stepping.step returned states that hold NaN"),
        (lambda _, x: x * 0 + 0.5, {}, "a bit must be 0 or 1, not 0.5"),
        (lambda energy, x: energy.value(x.T), {}, r"takes states of shape \(60, chains\)"),
        (lambda _, x: x + 3, {"problem": "coloring", "colors": 3}, "whole numbers from 0 to 2"),
        (lambda energy, x: x * energy.drops(x), {"problem": "coloring", "colors": 3}, "not bits"),
    ],
)
def test_a_faulty_step_gets_one_clear_error(step, keywords, message):
    with pytest.raises(rlnn.InputError, match=message):
        solve(Stepping(step), steps=2, **keywords)


@pytest.mark.parametrize(
    ("method", "keywords", "message"),
    [
        ("rsla", {}, "unknown method 'rsla'; choose from auto, rlsa, rlnn"),
        ("no_such.Sampler", {}, "cannot import the sampler"),
        ("json.loads", {}, "rlnn.Sampler"),
        (Stepping, {}, "cannot build the sampler Stepping"),
        (EXAMPLE, {"flips": 3}, "HeatBath takes no flips"),
        (EXAMPLE, {"work": 1}, "to repeat HeatBath, give steps"),
        ("auto", {"steps": 3}, "takes a time_limit or work, and no steps"),
        ("auto", {"checkpoint": "maxcut-ba-small"}, "whose method is rlnn"),
        ("rlsa", {"checkpoint": "maxcut-ba-small"}, "takes no checkpoint"),
        ("rlnn", {}, "needs a checkpoint"),
        ("rlsa", {"chains": 9, "evaluations": 5}, "9 chains need at least 9 evaluations"),
    ],
)
def test_a_method_refuses_what_it_cannot_use(method, keywords, message):
    with pytest.raises(rlnn.InputError, match=message):
        solve(method, **keywords)


def test_a_named_method_runs_where_another_would_be_inferred():
    assert solve("rlsa", time_limit=0.01).settings["method"] == "rlsa"
