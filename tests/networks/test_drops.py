from dataclasses import replace

import networkx as nx
import numpy as np
import pytest
import torch

import rlnn
from rlnn.formats.for_problems import read_input
from rlnn.networks.drops import DropNetwork, MessagePassing, _SparseProduct
from rlnn.networks.structure import FEATURES, GIANT_COMPONENT, SMALL_COMPONENT, Structure
from rlnn.samplers.black_box.predictor import Predictor


def example(seed, nodes=30):
    rng, graph = np.random.default_rng(seed), nx.gnm_random_graph(nodes, 70, seed, directed=True)
    nx.set_edge_attributes(graph, {edge: rng.uniform(1, 2) for edge in graph.edges}, "weight")
    return graph, read_input(rlnn.BlackBox, graph), rng.random(nodes) < 0.3


@pytest.mark.parametrize("seed", range(3))
def test_the_features_are_those_that_networkx_finds(seed):
    directed, graph, state = example(seed)
    found = dict(zip(FEATURES, np.sinh(Structure(graph).features(state).T), strict=True))
    plain, chosen, unit = (
        directed.to_undirected(),
        set(state.nonzero()[0]),
        graph.directed.data.mean(),
    )
    assert found["triangles"] == pytest.approx(list(nx.triangles(plain).values()), rel=1e-4)
    assert found["weight from chosen"] == pytest.approx(state @ graph.directed / unit, rel=1e-4)
    lengths = dict(nx.all_pairs_dijkstra_path_length(directed))
    for node in plain:
        rest = plain.subgraph(set(plain) - chosen | {node})
        size = len(nx.node_connected_component(rest, node)) / 30 * GIANT_COMPONENT / SMALL_COMPONENT
        assert found["component if unchosen"][node] == pytest.approx(size, rel=1e-4)
        distances = sorted(lengths[one][node] / unit for one in chosen if node in lengths[one])
        for name, distance in zip(("nearest", "second nearest"), distances, strict=False):
            assert found[f"{name} chosen"][node] == pytest.approx(distance, rel=1e-4)
    reached = set().union(*(lengths[one] for one in chosen))
    assert found["nodes served"][state].sum() == pytest.approx(len(reached), rel=1e-4)


def test_no_feature_shifts_with_the_size_of_the_graph():
    def means(nodes):
        graph = read_input(rlnn.BlackBox, nx.watts_strogatz_graph(nodes, 6, 0.2, seed=0))
        return Structure(graph).features(np.arange(nodes) % 10 == 0).mean(axis=0)

    assert means(100) == pytest.approx(means(2000), abs=0.25)


def test_a_batch_gives_each_graph_its_own_drops():
    network = DropNetwork("drops", 0)
    graphs, states = zip(*(example(seed, 20 + seed)[1:] for seed in range(3)), strict=True)
    prepared = list(map(network.prepare, graphs))
    features = [one.structure.features(state) for one, state in zip(prepared, states, strict=True)]
    apart = [network([one], [rows]) for one, rows in zip(prepared, features, strict=True)]
    torch.testing.assert_close(network(prepared, features), torch.cat(apart))


@pytest.mark.parametrize("features", [0, 1])
def test_the_kernels_predict_what_torch_does(features):
    torch.manual_seed(0)
    network, (_, graph, state) = DropNetwork("drops", features), example(0)
    graph = replace(graph, features=np.linspace(0, 9, 30 * features).reshape(30, features))
    prepared = network.prepare(graph)
    network.standardize(rows := prepared.structure.features(state))
    expected = network([prepared], [rows]).detach().numpy()
    assert Predictor(network, prepared)(state).drops == pytest.approx(expected, abs=1e-4)


def by_plain_indexing(values, matrix, transpose):
    starts, columns, weights = matrix
    rows = torch.searchsorted(starts, torch.arange(len(columns)), right=True) - 1
    products = weights[:, None] * (flat := values.view(len(starts), -1))[columns]
    return torch.zeros_like(flat).index_add(0, rows, products).view_as(values)


@pytest.mark.parametrize("width", [4, 32])  # in torch, and in a kernel
def test_the_gradient_through_the_messages_is_right(width, monkeypatch):
    torch.manual_seed(0)
    _, graph, state = example(0)
    module, x = MessagePassing(2, width, layers=1), torch.rand(30, 2, requires_grad=True)
    operators = [list(map(torch.from_numpy, module.operators(graph)))]

    def total(x):
        return module(x, torch.from_numpy(state), operators).sum()

    [gradient] = torch.autograd.grad(total(x), x)
    monkeypatch.setattr(_SparseProduct, "apply", by_plain_indexing)
    torch.testing.assert_close(gradient, torch.autograd.grad(total(x), x)[0])


def test_a_graph_with_other_features_is_refused():
    with pytest.raises(
        rlnn.InputError, match="takes 2 features for each node, and this graph has 0"
    ):
        DropNetwork("drops", 2).prepare(example(0)[1])
