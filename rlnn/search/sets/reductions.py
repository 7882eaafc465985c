"""What can be known of the heaviest independent set without a search."""

import numpy as np

from rlnn.simd.compiling import inline, kernel

OPEN, IN, OUT = 0, 1, 2
# Nodes with more neighbours are not examined, which keeps the reductions linear in time.
LOW_DEGREE = 4


@kernel
def settle_nodes(weights: np.ndarray, starts: np.ndarray, targets: np.ndarray) -> np.ndarray:
    """Mark nodes IN or OUT so that some heaviest set agrees, and leave the rest OPEN."""
    status = np.zeros(len(weights), np.int8)
    degrees = np.empty(len(weights), np.int32)
    # A node is listed at the start, and again for each low degree that it falls to.
    pending = np.empty((LOW_DEGREE + 2) * len(weights), np.int32)
    count = len(weights)
    for node in range(len(weights)):
        degrees[node], pending[node] = starts[node + 1] - starts[node], node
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
            for other in targets[starts[node] : starts[node + 1]]:
                if status[other] == OPEN:
                    count = _exclude(starts, targets, other, status, degrees, pending, count)
    return status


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
    for other in targets[starts[node] : starts[node + 1]]:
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
    neighbours = targets[starts[node] : starts[node + 1]]
    heaviest = together = 0.0
    all_joined = True
    for place, first in enumerate(neighbours):
        if status[first] == OPEN:
            heaviest, together = max(heaviest, weights[first]), together + weights[first]
            for second in neighbours[:place]:
                if all_joined and status[second] == OPEN:
                    all_joined = _is_in(targets[starts[first] : starts[first + 1]], second)
    return weights[node] >= (heaviest if all_joined else together)


@inline
def _is_in(ascending: np.ndarray, item: int) -> bool:
    low, high = 0, len(ascending)
    while low < high:
        middle = (low + high) // 2
        low, high = (middle + 1, high) if ascending[middle] < item else (low, middle)
    return low < len(ascending) and ascending[low] == item


@kernel
def arcs_among(
    starts: np.ndarray, targets: np.ndarray, nodes: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The subgraph on ascending `nodes`, renumbered. SciPy's indexing takes five times as long."""
    numbers = np.full(len(starts) - 1, -1, np.int32)
    for number, node in enumerate(nodes):
        numbers[node] = number
    new_starts, new_targets = (
        np.zeros(len(nodes) + 1, np.int32),
        np.empty(len(targets) + 1, np.int32),
    )
    count = 0
    for number, node in enumerate(nodes):
        for other in targets[starts[node] : starts[node + 1]]:
            new_targets[count] = numbers[other]
            count += int(numbers[other] >= 0)
        new_starts[number + 1] = count
    return new_starts, new_targets[:count]


@kernel
def clique_cover_bound(weights: np.ndarray, starts: np.ndarray, targets: np.ndarray) -> float:
    """Cover the nodes with cliques, greedily. An independent set takes one node of each at most."""
    covered = np.zeros(len(weights), np.bool_)
    # For the neighbours of a clique's first node: how many of its later members they adjoin.
    joined = np.zeros(len(weights), np.int32)
    bound = 0.0
    for first in range(len(weights)):
        if covered[first]:
            continue
        covered[first], heaviest, members = True, weights[first], 0
        neighbours = targets[starts[first] : starts[first + 1]]
        for node in neighbours:
            joined[node] = 0
        for node in neighbours:
            if not covered[node] and joined[node] == members:
                covered[node], heaviest, members = True, max(heaviest, weights[node]), members + 1
                for other in targets[starts[node] : starts[node + 1]]:
                    joined[other] += 1
        bound += heaviest
    return bound
