"""What can be known of the heaviest independent set without a search."""

from typing import NamedTuple

import numpy as np

from rlnn.simd.compiling import inline, lean_kernel

OPEN, IN, OUT = 0, 1, 2
# Nodes with more neighbours are not examined, which keeps the reductions linear in time.
LOW_DEGREE = 4


class Weighted(NamedTuple):
    """A graph with a weight on each node, and each node's neighbours in ascending order."""

    weights: np.ndarray
    starts: np.ndarray
    targets: np.ndarray


class _Progress(NamedTuple):
    status: np.ndarray
    #: Each node's number of neighbours that are not OUT.
    degrees: np.ndarray
    #: A stack of the nodes to examine.
    pending: np.ndarray


def settle_nodes(graph: Weighted) -> np.ndarray:
    """Mark nodes IN or OUT so that some heaviest set agrees, and leave the rest OPEN."""
    nodes, degrees = len(graph.weights), np.diff(graph.starts)
    status = np.zeros(nodes, np.int8)
    if (degrees <= LOW_DEGREE).any() or (graph.weights <= 0).any():  # or else nothing is compiled
        # A node is listed at the start, and again for each low degree that it falls to.
        pending = np.empty((LOW_DEGREE + 2) * nodes, np.int32)
        pending[:nodes] = np.arange(nodes)
        _settle(graph, _Progress(status, degrees, pending))
    return status


@lean_kernel
def _settle(graph: Weighted, progress: _Progress) -> None:
    (weights, starts, targets), (status, degrees, pending) = graph, progress
    count = len(weights)
    for node in range(len(weights)):
        if weights[node] <= 0:
            count = _exclude(graph, progress, node, count)
    while count:
        count -= 1
        node = pending[count]
        if status[node] != OPEN or degrees[node] > LOW_DEGREE:
            continue
        if _outweighs_neighbours(graph, node, status):
            status[node] = IN
            for arc in range(starts[node], starts[node + 1]):
                other = targets[arc] + 0  # an int64, as above, so that `_exclude` compiles once
                if status[other] == OPEN:
                    count = _exclude(graph, progress, other, count)


@inline
def _exclude(graph: Weighted, progress: _Progress, node: int, count: int) -> int:
    """Mark a node OUT. `count` nodes were pending, and the new number is returned."""
    progress.status[node] = OUT
    for arc in range(np.uint32(graph.starts[node]), np.uint32(graph.starts[node + 1])):
        other = np.uint32(graph.targets[arc])
        progress.degrees[other] -= 1
        if progress.degrees[other] <= LOW_DEGREE:
            progress.pending[count] = other
            count += 1
    return count


@inline
def _outweighs_neighbours(graph: Weighted, node: int, status: np.ndarray) -> bool:
    """Whether `node` weighs as much as any independent set of its open neighbours."""
    weights, starts, targets = graph
    heaviest = together = 0.0
    all_joined, first_arc = True, np.uint32(starts[node])
    for arc in range(first_arc, np.uint32(starts[node + 1])):
        one = np.uint32(targets[arc])
        if status[one] == OPEN:
            weight = weights[one]
            heaviest, together = weight if weight > heaviest else heaviest, together + weight
            for earlier in range(first_arc, arc):
                other = np.uint32(targets[earlier])
                if all_joined and status[other] == OPEN:
                    all_joined = _is_in(targets, starts[one], starts[one + 1], other)
    return weights[node] >= (heaviest if all_joined else together)


@inline
def _is_in(ascending: np.ndarray, low: int, end: int, item: np.uint32) -> bool:
    high = end
    while low < high:
        middle = (low + high) >> 1
        low, high = (middle + 1, high) if ascending[middle] < item else (low, middle)
    return low < end and ascending[low] == item


def subgraph(graph: Weighted, nodes: np.ndarray) -> Weighted:
    """The subgraph on ascending `nodes`, renumbered. SciPy's indexing takes five times as long."""
    numbers = np.full(len(graph.weights), -1, np.int32)
    numbers[nodes] = np.arange(len(nodes))
    starts, targets = np.zeros(len(nodes) + 1, np.int32), np.empty(len(graph.targets) + 1, np.int32)
    _renumber(graph, nodes, numbers, new := Weighted(graph.weights[nodes], starts, targets))
    return new._replace(targets=targets[: starts[-1]])


@lean_kernel
def _renumber(graph: Weighted, nodes: np.ndarray, numbers: np.ndarray, new: Weighted) -> None:
    count = 0
    for number in range(len(nodes)):
        node = nodes[number]
        for arc in range(np.uint32(graph.starts[node]), np.uint32(graph.starts[node + 1])):
            new.targets[count] = other = numbers[np.uint32(graph.targets[arc])]
            count += other >= 0
        new.starts[number + 1] = count


def clique_cover_bound(graph: Weighted) -> float:
    """Cover the nodes with cliques, greedily. An independent set takes one node of each at most."""
    nodes = len(graph.weights)
    return _cover(graph, np.zeros(nodes, np.bool_), np.zeros(nodes, np.int32))


@lean_kernel
def _cover(graph: Weighted, covered: np.ndarray, joined: np.ndarray) -> float:
    """`joined` counts, for each neighbour of a clique's first node, its edges to later members."""
    weights, starts, targets = graph
    bound = 0.0
    for first in range(len(weights)):
        if covered[first]:
            continue
        covered[first], heaviest, members = True, weights[first], 0
        arcs = range(np.uint32(starts[first]), np.uint32(starts[first + 1]))
        for arc in arcs:
            joined[np.uint32(targets[arc])] = 0
        for arc in arcs:
            node = np.uint32(targets[arc])
            if not covered[node] and joined[node] == members:
                covered[node], members = True, members + 1
                heaviest = weights[node] if weights[node] > heaviest else heaviest
                for onward in range(np.uint32(starts[node]), np.uint32(starts[node + 1])):
                    joined[np.uint32(targets[onward])] += 1
        bound += heaviest
    return bound
