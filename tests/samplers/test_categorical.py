import itertools

import networkx as nx
import numpy as np
import pytest
import torch
from small_problems import KINDS

import rlnn
from rlnn.energies.tensors.constrained import TorchModel
from rlnn.samplers import categorical
from rlnn.samplers.flip_rules import FLIP_RULES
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


def drops_of(energy, states):
    return energy.drops(states, energy.measure(states)[1])


@pytest.mark.parametrize("is_permutation", [False, True])
def test_the_drops_are_those_of_the_model(is_permutation):
    rng = np.random.default_rng(0)
    model = rlnn.Model() if is_permutation else mixed_model(rng)
    if is_permutation:
        model.add_pairs(model.permutation(4), rng.normal(size=(4, 4)), rng.normal(size=(4, 4)))
    energy = TorchModel(model, 2)
    states = energy.random_states(5, rng)
    drops = drops_of(energy, states)
    for chain, state in enumerate(states.argmax(dim=1).T.numpy()):
        cost = model.rank(state)[1]
        assert energy.measure(states)[0][chain] == pytest.approx(cost, abs=1e-4)
        for variable, size in enumerate(model.variables.sizes):
            for value in range(size):
                other = np.where(is_permutation & (state == value), state[variable], state)
                other[variable] = value
                drop = cost - model.rank(other)[1]
                assert drops[variable, value, chain] == pytest.approx(drop, abs=1e-4)


def test_steps_follow_the_discrete_langevin_proposal():
    """Each variable alone draws from exp(Δ/2τ − [it moves]/2α)."""
    rng, draws, temperature, step_size = np.random.default_rng(1), 40_000, 1.5, 0.7
    model = mixed_model(rng)
    energy, state = TorchModel(model, 2), model.variables.random_state(rng)
    propose = categorical.annealing(energy, Settings(1, 1, 1, temperature, "langevin", step_size))
    states = energy.one_hot(torch.tensor(state)[:, None].expand(-1, draws))
    [step] = categorical.walk(energy, propose, states, [0], torch.Generator().manual_seed(0))
    exact = []
    for variable, size in enumerate(model.variables.sizes):
        others = np.tile(state, (size, 1))
        others[:, variable] = range(size)
        moves = others[:, variable] != state[variable]
        odds = np.exp(-model.measure(others)[1] / (2 * temperature) - moves / (2 * step_size))
        exact.append(np.pad(odds / odds.sum(), (0, 4 - size)))
    for first, second in itertools.combinations(range(len(state)), 2):
        joint = step.states[first] @ step.states[second].T / draws
        assert joint.numpy() == pytest.approx(np.outer(exact[first], exact[second]), abs=0.012)


@pytest.mark.parametrize("rule", FLIP_RULES)
def test_on_bits_the_proposal_is_the_papers(rule):
    rng, model = np.random.default_rng(0), rlnn.Model()
    model.add_costs(model.bits(30), rng.normal(size=30))
    energy, settings = TorchModel(model, 2), Settings(4, 1, 5, 0.4, rule)
    states = energy.random_states(4, rng)
    drops = drops_of(energy, states)
    moving = (categorical.annealing(energy, settings)(states, drops, 0.5) * (1 - states)).sum(1)
    assert torch.allclose(moving, FLIP_RULES[rule](drops.sum(1), 0.2, settings), atol=1e-5)


@pytest.mark.parametrize("rule", ["threshold", "normalized"])
def test_the_regulariser_moves_about_d_variables(rule):
    rng, model = np.random.default_rng(0), rlnn.Model()
    model.add_costs(model.choices(400, 5), rng.normal(size=(400, 5)))
    energy = TorchModel(model, 2)
    states = energy.random_states(8, rng)
    propose = categorical.annealing(energy, Settings(8, 1, 20, 0.01, rule))
    moves = (propose(states, drops_of(energy, states), 0) * (1 - states)).sum() / 8
    assert moves == pytest.approx(20, abs=1.5)


def test_exchanges_keep_a_permutation_and_its_fixed_values():
    model = rlnn.Model()
    model.permutation(7)
    model.fix([2], [5])
    energy, generator = TorchModel(model, 2), torch.Generator().manual_seed(0)
    states = energy.random_states(500, np.random.default_rng(0))
    wanted = categorical.draw(energy.allowed.expand_as(states).float(), generator)
    moved = categorical.move(energy, states, wanted, generator)
    assert (moved.sum(dim=0) == 1).all()
    assert moved[2, 5].all()
    assert (moved != states).any(dim=1).any(dim=0).float().mean() > 0.9


def test_a_step_stays_on_its_device():
    """A tensor on `meta` has no values, so a step that needed them on the host would fail."""
    model = mixed_model(np.random.default_rng(0))
    model.permutation(3)
    energy = TorchModel(model, 2, "meta")
    states = energy.random_states(2, np.random.default_rng(0))
    propose = categorical.annealing(energy, Settings(2, 1, 2, 1.0))
    [step] = categorical.walk(energy, propose, states, [0], None)
    assert step.states.is_meta


@pytest.mark.parametrize("kind", KINDS)
def test_rlsa_finds_what_brute_force_does_and_repeats_itself(kind):
    case = kind(np.random.default_rng(2))
    keywords = {"steps": 40, "chains": 64, "seed": 0, "threads": 1, "penalty": 3, **case.keywords}
    first, second = (rlnn.solve(case.source, case.problem, **keywords) for _ in range(2))
    assert first.objective == case.judged(first) == case.optimum()
    assert (first.solution, first.assignment) == (second.solution, second.assignment)
