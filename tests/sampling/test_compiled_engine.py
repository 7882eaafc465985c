import numpy as np
import pytest
from scipy.special import expit

from rlnn import Graph
from rlnn.jit import kernel
from rlnn.problems import PROBLEMS
from rlnn.sampling.compiled_engine import run_rlsa
from rlnn.sampling.kernels.lanes import load, store, unpack_bits
from rlnn.sampling.kernels.numerics import exp2, random_bits, uniforms
from rlnn.sampling.layouts import ChainsInLanes, NodesInLanes, choose_layout
from rlnn.sampling.run import Run
from rlnn.sampling.settings import RULES, Settings

# Each way of holding the coupling: problem, nodes, density, weights.
FORMS = {
    "masks": ("mis", 150, 0.3, "unit"),
    "masks and uniform": ("clique", 70, 0.5, "unit"),
    "whole arcs": ("qubo", 130, 0.4, "whole"),
    "real arcs": ("maxcut", 70, 0.1, "real"),
    "int8 lanes": ("maxcut", 70, 0.1, "unit"),
    "int16 lanes": ("qubo", 70, 0.4, "whole"),
}


@pytest.fixture(params=FORMS)
def energy(request, random_graph):
    problem, *shape = FORMS[request.param]
    return PROBLEMS[problem](random_graph(*shape)).energy


def flips_in_one_step(energy, settings, state):
    layout = choose_layout(energy, settings, np.tile(state, (settings.chains, 1)), seed=0)
    layout.stepper(slice(None))(0, np.array([settings.temperature / layout.unit]), np.zeros(2))
    if isinstance(layout, NodesInLanes):
        return unpack_bits(layout.chains.states, energy.nodes) ^ state
    return unpack_bits(layout.groups.states.T.copy(), settings.chains).T ^ state


def formula(drops, settings):
    scaled = drops / (2 * settings.temperature)
    if settings.rule == "threshold":
        threshold = np.sort(drops)[-settings.flips] - 1e-6
        return expit(scaled - threshold / (2 * settings.temperature))
    if settings.rule == "normalized":
        return np.minimum(1, settings.flips * expit(scaled) / expit(scaled).sum())
    return expit(scaled - 1 / (2 * settings.step_size))


@pytest.mark.parametrize("name", FORMS)
def test_the_forms_cover_both_layouts(name, random_graph):
    problem, *shape = FORMS[name]
    energy = PROBLEMS[problem](random_graph(*shape)).energy
    layout = choose_layout(energy, Settings(64, 1, 1, 1.0), np.zeros((64, energy.nodes), bool), 0)
    assert isinstance(layout, ChainsInLanes) == ("lanes" in name)


@pytest.mark.parametrize("rule", RULES)
@pytest.mark.parametrize(("flips", "temperature"), [(1, 2.0), (7, 0.05), (20, 0.7)])
def test_each_node_flips_independently_with_the_rules_chance(energy, rule, flips, temperature):
    settings = Settings(6000, 1, flips, temperature, rule, step_size=0.5)
    state = np.random.default_rng(flips).random(energy.nodes) < 0.1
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
    monkeypatch.setattr("rlnn.sampling.run.STRETCH_SECONDS", 0)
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


@kernel
def fill(powers, draws):
    for start in range(0, len(powers), 64):
        store(powers, start, exp2(load(powers, start)))
        store(draws, start, uniforms(random_bits(7, start // 64)))


def test_the_vector_exponential_is_accurate_and_the_draws_are_uniform():
    exponents = np.linspace(-100, 100, 2**20, dtype=np.float32)
    powers, draws = exponents.copy(), np.empty_like(exponents)
    fill(powers, draws)
    assert np.abs(powers / 2 ** exponents.astype(float) - 1).max() < 4e-6
    for lag in (1, 2, 16, 64):
        cells, *_ = np.histogram2d(draws[lag:], draws[:-lag], bins=32, range=[[0, 1], [0, 1]])
        assert cells.var() / cells.mean() == pytest.approx(1, abs=0.2)  # as Poisson counts have
    assert np.mean(draws < 1e-3) == pytest.approx(1e-3, rel=0.15)
