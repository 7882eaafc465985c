"""Each loss against a sum over all 2ⁿ next states."""

import itertools
from functools import partial

import numpy as np
import pytest
import torch

from rlnn import Graph, InputError
from rlnn.energies.tensors.quadratic import TorchEnergy
from rlnn.problems import PROBLEMS
from rlnn.training import losses
from rlnn.training.module import RLNNModule
from rlnn.training.rollouts import Visits

GRAPH = Graph.from_edges(5, [0, 0, 1, 2], [1, 2, 2, 4], [1, -2, 0.5, 1], [1, 2, 1, 0.5, 1])
STATE = torch.tensor([[1.0], [1], [0], [0], [1]])
TRACE = torch.tensor([[0.9], [0.2], [0], [0.6], [1]])
ALL_STATES = torch.tensor(list(itertools.product([0.0, 1], repeat=5))).T


@pytest.fixture
def logits():
    return torch.tensor([[0.3], [-1], [0.5], [-2], [1]], requires_grad=True)


def visiting(energy, states):
    return Visits(
        TorchEnergy.of(energy), None, states, None, None, torch.Generator().manual_seed(0)
    )


def chances(logits):
    p = logits.sigmoid()
    return torch.where(ALL_STATES != STATE, p, 1 - p).prod(dim=0)


def expected_energy(energy, logits):
    return chances(logits) @ torch.tensor(energy.value(ALL_STATES.T.numpy())).float()


@pytest.mark.parametrize("problem", PROBLEMS.values())
def test_the_erdos_loss_is_the_expected_energy(problem, logits):
    energy = problem(GRAPH).energy
    [loss] = losses.erdos(visiting(energy, STATE), logits)
    torch.testing.assert_close(loss, expected_energy(energy, logits))


@pytest.mark.parametrize("problem", ["mis", "clique", "maxcut"])
@pytest.mark.parametrize("loss", [losses.reinforce, partial(losses.rloo, draws=3)])
def test_sampling_has_that_gradient_on_average(problem, loss, logits):
    energy, draws = PROBLEMS[problem](GRAPH).energy, 100_000
    sampled = loss(visiting(energy, STATE.expand(-1, draws)), logits.expand(-1, draws))
    exact = expected_energy(energy, logits)

    torch.testing.assert_close(sampled.mean(), exact, atol=0.02, rtol=0)
    gradients = [torch.autograd.grad(loss, logits)[0] for loss in (sampled.mean(), exact)]
    torch.testing.assert_close(*gradients, atol=0.015, rtol=0)


def test_rloo_keeps_each_states_draws_apart(logits):
    energy, states = PROBLEMS["mis"](GRAPH).energy, ALL_STATES[:, ::5]
    visits, logits = visiting(energy, states), logits.expand(-1, states.shape[1])
    sampled = losses.rloo(visits, logits, draws=20_000)
    torch.testing.assert_close(sampled, losses.erdos(visits, logits), atol=0.05, rtol=0)


def test_with_its_baseline_reinforce_learns_nothing_from_staying_put():
    logits = torch.full((5, 1), -9.0, requires_grad=True)
    losses.reinforce(visiting(PROBLEMS["mis"](GRAPH).energy, STATE), logits).backward()
    assert not logits.grad.any()


@pytest.mark.parametrize(
    "weights",
    [
        {"regularization": 0},
        {"regularization": 0.5},
        {"regularization": 0, "temperature": 0.3},
        {"regularization": 0, "novelty": 0.4},
        {"regularization": 0, "novelty": 0.4, "final_novelty": 0},
        {"regularization": 0, "tabu": 2},
    ],
)
def test_the_module_weighs_each_term(weights, logits):
    module = RLNNModule("maxcut", {"name": "guided"}, flips=2, **weights)
    module.network.forward = lambda *_: logits
    energy, q, time = module.pose(GRAPH).energy, chances(logits), 0.25
    unit = np.abs(energy.coupling.data).mean()
    novelty = weights.get("novelty", 0) * (1 - time if "final_novelty" in weights else 1)
    expected = (
        expected_energy(energy, logits)
        + weights["regularization"] * (q @ (ALL_STATES != STATE).sum(dim=0).float() - 2) ** 2
        + unit * weights.get("temperature", 0) * (1 - time) * (q @ q.log())
        - unit * novelty * (q @ (ALL_STATES - TRACE).abs().sum(dim=0))
        + unit * weights.get("tabu", 0) * (q @ (ALL_STATES * TRACE).sum(dim=0))
    )
    visits = Visits(TorchEnergy.of(energy), None, STATE, TRACE, torch.tensor([time]), None)
    torch.testing.assert_close(module.measure(visits)["loss"][0], expected)


@pytest.mark.parametrize(
    ("key", "value"),
    [
        ("problem", "vrp"),
        ("loss", "ppo"),
        ("flips", 0),
        ("regularization", -1),
        ("temperature", float("nan")),
        ("novelty", float("inf")),
        ("final_novelty", -1),
        ("tabu", -1),
        ("penalty", 1),
        ("maximize", False),
        ("learning_rate", 0),
        ("chains", 0),
        ("steps", 0),
    ],
)
def test_an_impossible_value_is_refused_by_name(key, value):
    with pytest.raises(InputError, match=key):
        RLNNModule(network={"name": "guided"}, **{key: value})
