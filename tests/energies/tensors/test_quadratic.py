import numpy as np
import pytest
import torch

from rlnn import Graph
from rlnn.energies.tensors.matrix import HALF_INTEGERS, EdgeMatrix, HalfMatrix
from rlnn.energies.tensors.quadratic import TorchEnergy
from rlnn.problems import PROBLEMS


def random_graph(edges, nodes=30, scale=1.0):
    rng = np.random.default_rng(0)
    ends = rng.integers(nodes, size=(2, edges))
    weights = scale * rng.normal(size=edges), scale * rng.uniform(1, 3, nodes)
    return Graph.from_edges(nodes, *ends, *weights)


def random_states(nodes=30):
    return np.random.default_rng(1).integers(2, size=(5, nodes)).astype(np.float32)


@pytest.mark.parametrize("problem", PROBLEMS.values())
@pytest.mark.parametrize(("edges", "dense"), [(0, False), (60, False), (900, True)])
def test_value_and_gradient_are_the_energys_and_match_autograd(problem, edges, dense):
    energy, states = problem(random_graph(edges)).energy, random_states()
    in_torch = TorchEnergy.of(energy)
    x = torch.tensor(states.T, requires_grad=True)
    in_torch.value(x).sum().backward()

    assert in_torch.coupling.dense == dense
    np.testing.assert_allclose(in_torch.value(x).detach(), energy.value(states), atol=1e-3)
    np.testing.assert_allclose(in_torch.gradient(x).detach().T, energy.gradient(states), atol=1e-4)
    np.testing.assert_allclose(x.grad.T, energy.gradient(states), atol=1e-4)


@pytest.mark.parametrize("edges", [60, 900])
def test_the_packed_product_equals_the_list_of_entries_in_any_order(edges):
    packed = TorchEnergy.of(PROBLEMS["maxcut"](random_graph(edges)).energy).coupling
    order = torch.randperm(len(packed.values), generator=torch.Generator().manual_seed(0))
    entries = packed.edge_index[:, order], packed.values[order]
    x = torch.linspace(-1, 1, 30 * 6).view(30, 2, 3)
    torch.testing.assert_close(packed.with_entries(*entries) @ x, EdgeMatrix(*entries, 30) @ x)


@pytest.mark.parametrize("edges", [60, 900])
def test_autocast_leaves_energies_in_float32(edges):
    energy = TorchEnergy.of(PROBLEMS["maxcut"](random_graph(edges)).energy)
    states = torch.tensor(random_states().T)
    with torch.autocast("cpu"):
        mixed = energy.value(states)
    assert torch.equal(mixed, energy.value(states))


@pytest.mark.parametrize("scale", [1e-200, 1e200])
def test_weights_beyond_float32_keep_their_values(scale):
    energy, states = PROBLEMS["qubo"](random_graph(60, scale=scale)).energy, random_states()
    in_torch = TorchEnergy.of(energy)
    values = in_torch.value(torch.tensor(states.T).to(in_torch.linear))
    np.testing.assert_allclose(values, energy.value(states))


@pytest.mark.parametrize("problem", ["mis", "clique", "maxcut"])
def test_half_precision_changes_no_gradient(problem):
    graph = Graph.from_edges(300, *np.random.default_rng(0).integers(300, size=(2, 40_000)))
    energy, states = TorchEnergy.of(PROBLEMS[problem](graph).energy), random_states(300)
    half, x = energy.in_half_if_exact(), torch.tensor(states.T)
    assert isinstance(half.coupling, HalfMatrix)
    torch.testing.assert_close(half.gradient(x), energy.gradient(x), atol=1e-3, rtol=0)


def test_half_precision_is_not_used_where_it_would_round():
    leaves = np.arange(1, HALF_INTEGERS + 2)
    star = Graph.from_edges(len(leaves) + 1, 0 * leaves, leaves)
    for graph in star, random_graph(60), random_graph(0):
        energy = TorchEnergy.of(PROBLEMS["maxcut"](graph).energy)
        assert energy.in_half_if_exact() is energy
