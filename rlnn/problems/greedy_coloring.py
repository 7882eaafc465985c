"""Quick bounds on the number of colours: a proper colouring, and a clique."""

import numpy as np

from rlnn.graphs.graph import Graph
from rlnn.simd.compiling import kernel

# How many arcs the search for a clique may visit, besides those of its first try.
CLIQUE_VISITS = 5_000_000


def color_greedily(graph: Graph, wished: np.ndarray, fixed: np.ndarray) -> np.ndarray:
    """Each node takes its fixed colour, or its wished one if that is free, or else the lowest.

    In `wished` and `fixed`, −1 stands for no colour.
    """
    matrix, wished = graph.adjacency, np.where(fixed < 0, wished, fixed)
    order = np.lexsort((-graph.degrees, fixed < 0))
    return _first_fit(matrix.indptr, matrix.indices, order, wished.astype(np.int32))


def clique_size(graph: Graph) -> int:
    matrix = graph.adjacency
    return _largest_clique(matrix.indptr, matrix.indices, np.argsort(-graph.degrees))


@kernel
def _first_fit(
    starts: np.ndarray, targets: np.ndarray, order: np.ndarray, wished: np.ndarray
) -> np.ndarray:
    colors = np.full(len(order), -1, np.int32)
    barred_for = np.full(len(order) + 1, -1, np.int32)
    for node in order:
        for arc in range(starts[node], starts[node + 1]):
            barred_for[colors[targets[arc]]] = node
        color = wished[node]
        if color < 0 or barred_for[color] == node:
            color = 0
            while barred_for[color] == node:
                color += 1
        colors[node] = color
    return colors


@kernel
def _largest_clique(starts: np.ndarray, targets: np.ndarray, order: np.ndarray) -> int:
    """Grows a clique from each node in turn, by the common neighbour of the highest degree."""
    joined = np.zeros(len(order), np.int32)
    largest, visits = 0, 0
    for first in order:
        if starts[first + 1] - starts[first] < largest or visits > CLIQUE_VISITS:
            break
        around = targets[starts[first] : starts[first + 1]]
        for other in around:
            joined[other] = 0
        node, size = first, 0
        while node >= 0:
            size += 1
            for arc in range(starts[node], starts[node + 1]):
                joined[targets[arc]] += 1
            visits += starts[node + 1] - starts[node] + len(around)
            node, highest = -1, -1
            for other in around:
                if joined[other] == size and starts[other + 1] - starts[other] > highest:
                    node, highest = other, starts[other + 1] - starts[other]
        largest = max(largest, size)
    return largest
