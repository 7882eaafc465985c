import numpy as np
import pytest
from scipy.special import expit

from rlnn import Graph
from rlnn.base.run import Run
from rlnn.problems import PROBLEMS
from rlnn.samplers.compiled.chains_in_lanes.driver import ChainsInLanes
from rlnn.samplers.compiled.nodes_in_lanes.driver import NodesInLanes
from rlnn.samplers.compiled.ranks_in_lanes import kernel as rlsa_sets
from rlnn.samplers.compiled.ranks_in_lanes.driver import RanksInLanes
from rlnn.samplers.compiled.rlsa import choose_layout, run_rlsa
from rlnn.samplers.settings import RULES, Settings
from rlnn.simd.loops import new_cursor

# Each way of holding the coupling: the threshold rule's layout, problem, nodes, density, weights.
FORMS = {
    "masks": (RanksInLanes, "mis", 150, 0.3, "unit"),
    "masks and uniform": (RanksInLanes, "clique", 70, 0.5, "unit"),
    "unit arcs": (RanksInLanes, "mis", 400, 0.003, "unit"),
    "two pages of masks": (NodesInLanes, "maxcut", 530, 0.1, "unit"),
    "whole arcs": (NodesInLanes, "qubo", 130, 0.4, "whole"),
    "real arcs": (NodesInLanes, "maxcut", 70, 0.1, "real"),
    "int8 lanes": (ChainsInLanes, "maxcut", 70, 0.1, "unit"),
    "int16 lanes": (ChainsInLanes, "qubo", 70, 0.4, "whole"),
    "rounded lanes": (ChainsInLanes, "maxcut", 110, 0.1, "real"),
    "a table of reals": (NodesInLanes, "mis", 110, 0.5, "real"),
}


@pytest.fixture(params=FORMS)
def energy(request, random_graph):
    _, problem, *shape = FORMS[request.param]
    return PROBLEMS[problem](random_graph(*shape)).energy


def states_of(layout, chains, nodes):
    if isinstance(layout, ChainsInLanes):
        by_group = layout.groups.states.reshape(-1, nodes, 64).swapaxes(1, 2)
        return by_group.reshape(-1, nodes)[:chains] < 0
    if isinstance(layout, RanksInLanes):
        return layout.chains.marks[:, :nodes] >= rlsa_sets.BASE
    return layout.chains.signs[:, :nodes] > 0


def flips_in_one_step(energy, settings, state):
    layout = choose_layout(energy, settings, np.tile(state, (settings.chains, 1)), seed=0)
    layout.stepper()(0, np.array([settings.temperature / layout.unit]), np.zeros(2), new_cursor())
    return states_of(layout, settings.chains, energy.nodes) ^ state


def formula(drops, settings):
    scaled = drops / (2 * settings.temperature)
    if settings.rule == "threshold":
        threshold = np.sort(drops)[-settings.flips] - 1e-6
        return expit(scaled - threshold / (2 * settings.temperature))
    if settings.rule == "normalized":
        return np.minimum(1, settings.flips * expit(scaled) / expit(scaled).sum())
    return expit(scaled - 1 / (2 * settings.step_size))


@pytest.mark.parametrize("name", FORMS)
def test_the_forms_cover_every_layout(name, random_graph):
    kind, problem, *shape = FORMS[name]
    energy = PROBLEMS[problem](random_graph(*shape)).energy
    layout = choose_layout(energy, Settings(64, 1, 1, 1.0), np.zeros((64, energy.nodes), bool), 0)
    assert isinstance(layout, kind)


def assert_flips_follow_the_formula(energy, settings, state):
    flipped = flips_in_one_step(energy, settings, state)
    chances = formula(energy.drops(state), settings)
    variances = chances * (1 - chances)
    slack = 5 * np.sqrt(variances / settings.chains) + 3 / settings.chains
    assert (np.abs(flipped.mean(axis=0) - chances) <= slack).all()
    assert flipped.sum(axis=1).var() == pytest.approx(variances.sum(), rel=0.12, abs=0.01)
    uncertain = flipped[:, variances > 0.05]
    if uncertain.shape[1] > 1:
        for pairs in (np.corrcoef(uncertain.T), np.corrcoef(uncertain[1:, 0], uncertain[:-1, 0])):
            assert np.abs(np.triu(pairs, 1)).max() < 5.5 / np.sqrt(settings.chains)


@pytest.mark.parametrize("rule", RULES)
@pytest.mark.parametrize(
    ("flips", "temperature"), [(1, 2.0), (7, 0.05), (20, 0.7), (3, 7.0), (67, 6.0)]
)
def test_each_node_flips_independently_with_the_rules_chance(energy, rule, flips, temperature):
    state = np.random.default_rng(flips).random(energy.nodes) < 0.1
    settings = Settings(6000, 1, flips, temperature, rule, step_size=0.5)
    assert_flips_follow_the_formula(energy, settings, state)


@pytest.mark.parametrize("problem", ["mis", "clique"])
@pytest.mark.parametrize("penalty", [1.001, 1.5, 2, 7])
@pytest.mark.parametrize("flips", [2, 5, 12, 30])
def test_ranks_stand_for_the_drops_at_any_penalty(random_graph, problem, penalty, flips):
    graph = random_graph(60, 0.1 if problem == "mis" else 0.9, "unit")
    state = np.random.default_rng(0).random(60) < 0.25
    energy = PROBLEMS[problem](graph, penalty).energy
    assert_flips_follow_the_formula(energy, Settings(6000, 1, flips, 0.2), state)


@pytest.mark.parametrize("flips", [5, 25], ids=["at an outsider", "at a member"])
def test_a_huge_penalty_does_not_round_away_a_nodes_worth(flips):
    """Members have Δ = −1 and free outsiders Δ = 1, which is a billionth of a conflict."""
    energy = PROBLEMS["mis"](Graph.from_edges(40, [0], [39]), 1e9).energy
    assert RanksInLanes.suits(energy)
    assert_flips_follow_the_formula(energy, Settings(6000, 1, flips, 0.5), np.arange(40) < 20)


def test_rare_flips_keep_their_chance(energy):
    """A chance below 1 in 256 rests on the draw that follows the first byte."""
    settings, state = Settings(30_000, 1, 1, 0.25), np.arange(energy.nodes) % 9 == 0
    chances = formula(energy.drops(state), settings)
    rare = chances < 1 / 256
    expected = settings.chains * chances[rare].sum()
    seen = flips_in_one_step(energy, settings, state)[:, rare].sum()
    assert abs(seen - expected) <= 5 * np.sqrt(expected)


@pytest.mark.parametrize("flips", [1, 9, 66])
def test_every_step_of_a_cold_run_flips_the_steepest_nodes(energy, flips):
    """The thresholds and fields that are carried from step to step stay exact."""
    settings, states = Settings(70, 30, flips, 1e-4), Run(0).first_states(70, energy.nodes)
    layout = choose_layout(energy, settings, states, seed=0)
    advance = layout.stepper()
    for step in range(settings.steps):
        drops, before, lowest = energy.drops(states), states, np.full(2, np.inf)
        advance(step, np.array([settings.temperature / layout.unit]), lowest, new_cursor())
        states = states_of(layout, 70, energy.nodes)
        margins = drops - np.sort(drops)[:, [-flips]]
        assert (states ^ before)[margins > 0.01].all()
        assert not (states ^ before)[margins < -0.01].any()
        assert lowest[1] * layout.unit == pytest.approx(energy.value(states).min(), abs=0.02)


def test_the_largest_clique_energy_with_ranks_does_not_overflow():
    nodes = rlsa_sets.MOST_CONFLICTS
    energy = PROBLEMS["clique"](Graph.from_edges(nodes, [0], [1])).energy
    assert RanksInLanes.suits(energy)
    assert not RanksInLanes.suits(PROBLEMS["clique"](Graph.from_edges(nodes + 1, [0], [1])).energy)
    state = np.arange(nodes) < nodes - 1
    settings = Settings(3, 1, nodes - 1, 0.01)
    flipped = flips_in_one_step(energy, settings, state)
    assert np.array_equal(flipped[:, 2:], np.tile(state[2:], (3, 1)))


def test_the_normalized_rule_still_flips_when_every_sigmoid_underflows():
    energy = PROBLEMS["mis"](Graph.from_edges(10, [], [])).energy
    flipped = flips_in_one_step(energy, Settings(4000, 1, 2, 1e-5, "normalized"), np.ones(10, bool))
    assert flipped.mean() == pytest.approx(0.2, abs=0.01)


def test_the_best_states_have_the_recorded_energy(energy):
    samples = run_rlsa(energy, Settings(40, 60, 4, 0.5), Run(seed=0))
    assert samples.energies.shape == (61,)
    assert samples.energies[-1] < samples.energies[0]
    assert energy.value(samples.states).min() == pytest.approx(samples.energies[-1], rel=1e-4)


def test_threads_and_stretches_do_not_change_the_result(energy, monkeypatch):
    settings = Settings(150, 40, 4, 0.5)
    alone = run_rlsa(energy, settings, Run(seed=3, threads=1))
    monkeypatch.setattr("rlnn.base.run.STRETCH_SECONDS", 0)
    shared = run_rlsa(energy, settings, Run(seed=3, threads=3))
    assert np.array_equal(alone.states, shared.states)
    assert np.array_equal(alone.energies, shared.energies)
    assert not np.array_equal(alone.energies, run_rlsa(energy, settings, Run(seed=4)).energies)


def test_no_steps_leave_the_first_states(energy):
    first = np.random.default_rng(0).random((40, energy.nodes)) < 0.5
    assert np.array_equal(
        run_rlsa(energy, Settings(40, 0, 1, 1.0), Run(0, initial=first))[0], first
    )


def test_cooling_is_linear():
    progress = np.concatenate(list(Run(seed=0).stretches(100)))
    assert progress == pytest.approx(np.arange(100) / 100)


def test_a_hub_too_large_for_int16_is_summed_in_floats():
    star = Graph.from_edges(70_001, np.zeros(70_000), np.arange(1, 70_001))
    energy, start = PROBLEMS["mis"](star).energy, np.ones((1, 70_001), bool)
    samples = run_rlsa(energy, Settings(1, 1, 1, 0.01), Run(0, initial=start))
    assert samples.energies[0] == pytest.approx(energy.value(start[0]), rel=1e-2)


def test_rounding_keeps_a_qubos_biases(random_graph):
    energy, settings = (
        PROBLEMS["qubo"](random_graph(110, 0.1, "real")).energy,
        Settings(6000, 1, 7, 1),
    )
    state = np.random.default_rng(0).random(110) < 0.5
    assert isinstance(choose_layout(energy, settings, state[None], 0), ChainsInLanes)
    assert_flips_follow_the_formula(energy, settings, state)
    samples = run_rlsa(energy, Settings(40, 60, 4, 1), Run(seed=0))
    assert energy.value(samples.states).min() == pytest.approx(samples.energies[-1], abs=0.05)


def test_a_sparse_clique_energy_is_followed_arc_by_arc(random_graph):
    energy = PROBLEMS["clique"](random_graph(400, 0.003)).energy
    samples = run_rlsa(energy, Settings(8, 300, 4, 0.5), Run(seed=0))
    assert energy.value(samples.states).min() == pytest.approx(samples.energies[-1])
