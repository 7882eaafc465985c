"""What can be known of the heaviest independent set without a search."""

import numpy as np

from rlnn.simd.compiling import inline, lean_kernel

OPEN, IN, OUT = 0, 1, 2
# Nodes with more neighbours are not examined, which keeps the reductions linear in time.
LOW_DEGREE = 4


def settle_nodes(weights: np.ndarray, starts: np.ndarray, targets: np.ndarray) -> np.ndarray:
    """Mark nodes IN or OUT so that some heaviest set agrees, and leave the rest OPEN."""
    status, degrees = np.zeros(len(weights), np.int8), np.diff(starts)
    if (degrees <= LOW_DEGREE).any() or (weights <= 0).any():  # else there is nothing to compile
        # A node is listed at the start, and again for each low degree that it falls to.
        pending = np.empty((LOW_DEGREE + 2) * len(weights), np.int32)
        pending[: len(weights)] = np.arange(len(weights))
        _settle(weights, starts, targets, status, degrees, pending)
    return status


@lean_kernel
def _settle(
    weights: np.ndarray,
    starts: np.ndarray,
    targets: np.ndarray,
    status: np.ndarray,
    degrees: np.ndarray,
    pending: np.ndarray,
) -> None:
    count = len(weights)
    for node in range(len(weights)):
        if weights[node] <= 0:
            count = _exclude(starts, targets, node, status, degrees, pending, count)
    while count:
        count -= 1
        node = pending[count]
        if status[node] != OPEN or degrees[node] > LOW_DEGREE:
            continue
        if _outweighs_neighbours(weights, starts, targets, node, status):
            status[node] = IN
            for arc in range(starts[node], starts[node + 1]):
                other = targets[arc] + 0  # an int64, as above, so that `_exclude` compiles once
                if status[other] == OPEN:
                    count = _exclude(starts, targets, other, status, degrees, pending, count)


@inline
def _exclude(
    starts: np.ndarray,
    targets: np.ndarray,
    node: int,
    status: np.ndarray,
    degrees: np.ndarray,
    pending: np.ndarray,
    count: int,
) -> int:
    status[node] = OUT
    for arc in range(np.uint32(starts[node]), np.uint32(starts[node + 1])):
        other = np.uint32(targets[arc])
        degrees[other] -= 1
        if degrees[other] <= LOW_DEGREE:
            pending[count] = other
            count += 1
    return count


@inline
def _outweighs_neighbours(
    weights: np.ndarray, starts: np.ndarray, targets: np.ndarray, node: int, status: np.ndarray
) -> bool:
    """Whether `node` is worth any set of its open neighbours, so that it can stand in for them."""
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


def arcs_among(
    starts: np.ndarray, targets: np.ndarray, nodes: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The subgraph on ascending `nodes`, renumbered. SciPy's indexing takes five times as long."""
    numbers = np.full(len(starts) - 1, -1, np.int32)
    numbers[nodes] = np.arange(len(nodes))
    new_starts = np.zeros(len(nodes) + 1, np.int32)
    new_targets = np.empty(len(targets) + 1, np.int32)
    _renumber(starts, targets, nodes, numbers, new_starts, new_targets)
    return new_starts, new_targets[: new_starts[-1]]


@lean_kernel
def _renumber(
    starts: np.ndarray,
    targets: np.ndarray,
    nodes: np.ndarray,
    numbers: np.ndarray,
    new_starts: np.ndarray,
    new_targets: np.ndarray,
) -> None:
    count = 0
    for number in range(len(nodes)):
        node = nodes[number]
        for arc in range(np.uint32(starts[node]), np.uint32(starts[node + 1])):
            new_targets[count] = other = numbers[np.uint32(targets[arc])]
            count += other >= 0
        new_starts[number + 1] = count


def clique_cover_bound(weights: np.ndarray, starts: np.ndarray, targets: np.ndarray) -> float:
    """Cover the nodes with cliques, greedily. An independent set takes one node of each at most."""
    covered, joined = np.zeros(len(weights), np.bool_), np.zeros(len(weights), np.int32)
    return _cover(weights, starts, targets, covered, joined)


@lean_kernel
def _cover(
    weights: np.ndarray,
    starts: np.ndarray,
    targets: np.ndarray,
    covered: np.ndarray,
    joined: np.ndarray,
) -> float:
    """For the neighbours of a clique's first node, `joined` counts later members they adjoin."""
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
