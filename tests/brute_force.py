"""Small graphs, and their answers by brute force."""

import itertools

import numpy as np
import pytest

from rlnn import Graph


@pytest.fixture(scope="session")
def random_graph():
    """Makes a graph with `unit`, `whole` or `real` weights. The last two take either sign."""

    def make(nodes, density, weights="unit", seed=0):
        rng = np.random.default_rng(seed)
        sources, targets = np.nonzero(np.triu(rng.random((nodes, nodes), np.float32) < density, 1))
        draw = {
            "unit": np.ones,
            "whole": lambda count: rng.integers(-3, 10, count),
            "real": lambda count: rng.normal(1, 1, count),
        }[weights]
        return Graph.from_edges(nodes, sources, targets, draw(len(sources)), draw(nodes))

    return make


@pytest.fixture(scope="session")
def all_states():
    return lambda nodes: np.array(list(itertools.product([False, True], repeat=nodes)))


@pytest.fixture(scope="session")
def is_valid():
    """Whether a choice of nodes, or each row of several, is allowed. Shares no code with rlnn."""

    def check(problem, graph, chosen):
        edges = graph.on_arcs(1).toarray()
        banned = {"mis": edges, "vertex-cover": edges, "clique": 1 - edges - np.eye(len(edges))}
        x = ~chosen if problem == "vertex-cover" else chosen
        return ((x @ banned.get(problem, 0 * edges)) * x).sum(axis=-1) == 0

    return check


@pytest.fixture(scope="session")
def optimum(all_states, is_valid):
    """A problem's best objective, by brute force."""

    def find(problem, graph):
        x, a = all_states(graph.nodes), graph.adjacency.toarray()
        values = x @ graph.node_weights
        if problem == "maxcut":
            values = ((x @ a) * ~x).sum(axis=1)
        if problem == "qubo":
            values = values + ((x @ a) * x).sum(axis=1) / 2
        values = values[is_valid(problem, graph, x)]
        return values.min() if problem in ("qubo", "vertex-cover") else values.max()

    return find
