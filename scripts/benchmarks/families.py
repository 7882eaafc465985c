"""Random graphs of many kinds, on which the general rules are trained and rules are measured."""

import math
from collections.abc import Callable

import networkx as nx
import numpy as np

import rlnn

#: From the number of nodes, the mean degree and a seed.
Shape = Callable[[int, int, int], nx.Graph]


def _torus(nodes: int, degree: int, seed: int) -> nx.Graph:
    dimensions = degree // 2
    return nx.grid_graph([round(nodes ** (1 / dimensions))] * dimensions, periodic=True)


def _geometric(nodes: int, degree: int, seed: int) -> nx.Graph:
    return nx.random_geometric_graph(nodes, math.sqrt(degree / math.pi / nodes), seed=seed)


def _power_law(nodes: int, degree: int, seed: int) -> nx.Graph:
    expected = np.arange(10, nodes + 10) ** -0.6
    return nx.expected_degree_graph(expected * degree / expected.mean(), seed, selfloops=False)


SHAPES: dict[str, Shape] = {
    "er": lambda nodes, degree, seed: nx.gnm_random_graph(nodes, nodes * degree // 2, seed),
    "regular": lambda nodes, degree, seed: nx.random_regular_graph(degree, nodes, seed),
    "ba": lambda nodes, degree, seed: nx.barabasi_albert_graph(nodes, degree // 2, seed),
    "clustered": lambda n, degree, seed: nx.powerlaw_cluster_graph(n, degree // 2, 0.7, seed),
    "smallworld": lambda nodes, degree, seed: nx.watts_strogatz_graph(nodes, degree, 0.2, seed),
    "powerlaw": _power_law,
    "geometric": _geometric,
    "torus": _torus,
}


def draw(family: str, nodes: int, seed: int) -> rlnn.Graph:
    """A family is SHAPE-DEGREE, and then -signs or -normal for edge weights, or -weighted nodes."""
    shape, degree, *weights = family.split("-")
    rng = np.random.default_rng(seed)
    drawn = nx.convert_node_labels_to_integers(SHAPES[shape](nodes, int(degree), seed))
    sources, targets = np.array(drawn.edges).T
    on_edges = on_nodes = None
    if "signs" in weights:
        on_edges = rng.choice([-1.0, 1.0], len(sources))
    if "normal" in weights:
        on_edges = rng.standard_normal(len(sources))
    if "weighted" in weights:
        on_nodes = rng.integers(1, 101, len(drawn))
    return rlnn.Graph.from_edges(len(drawn), sources, targets, on_edges, node_weights=on_nodes)
