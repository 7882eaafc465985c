import itertools

import networkx as nx
import numpy as np
import pytest
import torch
from small_problems import KINDS

import rlnn
from rlnn.base.run import Run
from rlnn.energies.tensors.constrained import TorchModel
from rlnn.samplers.flip_rules import FLIP_RULES
from rlnn.samplers.rlsa import RLSA
from rlnn.samplers.settings import Settings


def mixed_model(rng):
    model = rlnn.Model(constant=2)
    choices, bits, [amount] = model.choices(3, 3), model.bits(2), model.integers([3])
    model.add_pairs(choices, rng.normal(size=(3, 3)), rng.normal(size=(3, 3)))
    model.add_conflicts(choices, nx.to_numpy_array(nx.path_graph(3)))
    model.add_products([amount, bits[0], choices[0, 1]], amount, rng.normal(size=3))
    model.add_clauses([[choices[0, 0], choices[0, 2], ~bits[0]], bits], weights=[2, 3])
    model.add_rows([amount, *bits], [1, 2, -1], lower=2, upper=3, weights=1.5)
    return model


def step(settings, energy, states, time=0):
    generator = None if states.is_meta else torch.Generator().manual_seed(0)
    return RLSA(settings).step(energy, states, None, time, generator)[0]


@pytest.mark.parametrize("is_permutation", [False, True])
def test_the_drops_are_those_of_the_model(is_permutation):
    rng = np.random.default_rng(0)
    model = rlnn.Model() if is_permutation else mixed_model(rng)
    if is_permutation:
        model.add_pairs(model.permutation(4), rng.normal(size=(4, 4)), rng.normal(size=(4, 4)))
    energy = TorchModel(model, 2)
    states = energy.first_states(5, Run(0))
    with torch.autocast("cpu"):  # which must leave the energy in float32
        values, drops = energy.evaluate(states)
    width = energy.moves_per_variable + 1
    for chain, state in enumerate(energy.as_rows(states)):
        cost = model.rank(state)[1]
        assert values[chain] == pytest.approx(cost, abs=1e-4)
        for row, drop in enumerate(drops[:, chain].tolist()):
            variable, shift = divmod(row, width - 1)
            value = (state[variable] + shift + 1) % width
            if value >= model.variables.sizes[variable]:
                assert drop < -1e20
                continue
            other = np.where(is_permutation & (state == value), state[variable], state)
            other[variable] = value
            assert drop == pytest.approx(cost - model.rank(other)[1], abs=1e-4)
            move = torch.arange(len(drops))[:, None] == row
            assert energy.apply(states[:, [chain]], move, None).ravel().tolist() == other.tolist()


def test_steps_follow_the_discrete_langevin_proposal():
    """Each variable alone draws from exp(Δ/2τ − [it moves]/2α)."""
    rng, draws, temperature, step_size = np.random.default_rng(1), 40_000, 1.5, 0.7
    model = mixed_model(rng)
    energy, state = TorchModel(model, 2), model.variables.random_state(rng)
    settings = Settings(1, 1, 1, temperature, "langevin", step_size)
    moved = energy.encode(step(settings, energy, torch.tensor(state)[:, None].expand(-1, draws)))
    exact = []
    for variable, size in enumerate(model.variables.sizes):
        others = np.tile(state, (size, 1))
        others[:, variable] = range(size)
        moves = others[:, variable] != state[variable]
        odds = np.exp(-model.measure(others)[1] / (2 * temperature) - moves / (2 * step_size))
        exact.append(np.pad(odds / odds.sum(), (0, 4 - size)))
    for first, second in itertools.combinations(range(len(state)), 2):
        joint = moved[first] @ moved[second].T / draws
        assert joint.numpy() == pytest.approx(np.outer(exact[first], exact[second]), abs=0.012)


@pytest.mark.parametrize("rule", FLIP_RULES)
def test_on_bits_the_proposal_is_the_papers(rule):
    rng, model = np.random.default_rng(0), rlnn.Model()
    model.add_costs(model.bits(30), rng.normal(size=30))
    energy, settings = TorchModel(model, 2), Settings(4, 1, 5, 0.4, rule)
    bits = rlnn.Energy(model.flat.linear, np.zeros((30, 30))).on("cpu", 2)
    states = bits.first_states(40, Run(0))
    assert torch.equal(step(settings, energy, states, 0.5), step(settings, bits, states, 0.5))


@pytest.mark.parametrize("rule", ["threshold", "normalized"])
def test_the_regulariser_moves_about_d_variables(rule):
    rng, model = np.random.default_rng(0), rlnn.Model()
    model.add_costs(model.choices(400, 5), rng.normal(size=(400, 5)))
    energy = TorchModel(model, 2)
    states = energy.first_states(50, Run(0))
    moves = (step(Settings(8, 1, 20, 0.01, rule), energy, states) != states).sum() / 50
    assert moves == pytest.approx(20, abs=1.5)


def test_exchanges_keep_a_permutation_and_its_fixed_values():
    model = rlnn.Model()
    model.permutation(7)
    model.fix([2], [5])
    energy, generator = TorchModel(model, 2), torch.Generator().manual_seed(0)
    states = energy.first_states(500, Run(0))
    moved = energy.apply(states, torch.rand(7 * 6, 500, generator=generator) < 0.2, generator)
    assert (moved.sort(dim=0).values == torch.arange(7)[:, None]).all()
    assert (moved[2] == 5).all()
    assert (moved != states).any(dim=0).float().mean() > 0.9


def test_a_step_stays_on_its_device():
    """A tensor on `meta` has no values, so a step that needed them on the host would fail."""
    model = mixed_model(np.random.default_rng(0))
    model.permutation(3)
    energy = TorchModel(model, 2, "meta")
    assert step(Settings(2, 1, 2, 1.0), energy, energy.first_states(2, Run(0))).is_meta


@pytest.mark.parametrize("kind", KINDS)
def test_rlsa_finds_what_brute_force_does_and_repeats_itself(kind):
    case = kind(np.random.default_rng(2))
    keywords = {"steps": 40, "chains": 64, "seed": 0, "threads": 1, "penalty": 3, **case.keywords}
    first, second = (rlnn.solve(case.source, case.problem, **keywords) for _ in range(2))
    assert first.objective == case.judged(first) == case.optimum()
    assert (first.solution, first.assignment) == (second.solution, second.assignment)
