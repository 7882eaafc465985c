"""Looks for cliques in a sparse graph, one node's neighbourhood at a time."""

from typing import NamedTuple

import numpy as np

from rlnn.searches.exchange.kernel import Conflicts, Walker, new_walker, walk
from rlnn.simd.bits import block_count, unpack_bits
from rlnn.simd.compiling import inline, lean_kernel
from rlnn.simd.numerics import random_bits
from rlnn.simd.vector_type import WIDTH


class Neighbourhoods(NamedTuple):
    """Each edge as one arc, from its end of lower degree: no node has more than √(2m) of them."""

    weights: np.ndarray
    starts: np.ndarray
    targets: np.ndarray
    #: An upper bound on the weight of a clique among a node and its targets. A visit tightens it.
    bounds: np.ndarray


class Batch(NamedTuple):
    """The nodes whose neighbourhoods one call searches, and how."""

    nodes: np.ndarray
    weight_to_beat: float
    temperatures: np.ndarray
    effort: int
    key: int


def search_batch(graph: Neighbourhoods, batch: Batch, places: np.ndarray) -> np.ndarray:
    """The heaviest clique found that beats the batch's weight, or an empty array.

    `places` is working space that holds −1 for every node between calls.
    """
    most = int((graph.starts[batch.nodes + 1] - graph.starts[batch.nodes]).max(initial=1))
    weights = np.zeros(most, graph.weights.dtype)
    masks = np.empty((most, block_count(most)), np.int64)
    room = Conflicts(weights, weights, graph.starts[:0], graph.targets[:0], masks)
    walker, members = new_walker(room), np.zeros(block_count(most), np.int64)
    first = _visit(graph, batch, places, room, walker, members)
    if first < 0:
        return np.zeros(0, np.int32)
    around = graph.targets[graph.starts[first] : graph.starts[first + 1]]
    return np.append(first, around[unpack_bits(members, len(around))])


@lean_kernel
def _visit(
    graph: Neighbourhoods,
    batch: Batch,
    places: np.ndarray,
    room: Conflicts,
    walker: Walker,
    members: np.ndarray,
) -> int:
    """Returns the best clique's first node, or −1, and marks its other `members`.

    `room` and `walker` fit the largest neighbourhood, and each one uses their beginnings.
    """
    first, (nodes, weight_to_beat, temperatures, effort, key) = -1, batch
    for node in nodes:
        if graph.bounds[node] <= weight_to_beat:
            continue
        around = graph.targets[graph.starts[node] : graph.starts[node + 1]]
        blocks = (len(around) + WIDTH - 1) // WIDTH
        bound = _conflicts_among(graph, around, blocks, places, room)
        graph.bounds[node] = graph.weights[node] + bound
        if graph.bounds[node] <= weight_to_beat:
            continue
        weights = room.weights[: len(around)]
        _empty(walker, weights, blocks)
        conflicts = Conflicts(weights, weights, room.starts, room.targets, room.masks)
        own = Walker(walker.chosen[:blocks], walker.best, walker.losses, walker.totals)
        walk(conflicts, own, temperatures, effort * len(around) // 8 + 1, random_bits(key, node))
        if graph.weights[node] + walker.totals[1] > weight_to_beat:
            first, weight_to_beat = node, graph.weights[node] + walker.totals[1]
            for block in range(blocks):
                members[block] = walker.best[block]
    return first


@inline
def _conflicts_among(
    graph: Neighbourhoods, around: np.ndarray, blocks: int, places: np.ndarray, room: Conflicts
) -> float:
    """Writes the complement of the subgraph on `around`. Returns a bound on its cliques' weight."""
    weights, masks = room.weights, room.masks
    for place in range(len(around)):
        places[around[place]], weights[place] = place, graph.weights[around[place]]
        for block in range(blocks):
            masks[place, block] = ~((block == place >> 6) << (place & 63))
    bound = 0.0
    for place in range(len(around)):
        node, reach = around[place], np.float64(weights[place])
        for arc in range(np.uint32(graph.starts[node]), np.uint32(graph.starts[node + 1])):
            other = places[np.uint32(graph.targets[arc])]
            if other >= 0:
                masks[place, other >> 6] ^= 1 << (other & 63)
                masks[other, place >> 6] ^= 1 << (place & 63)
                reach += weights[other]
        bound = reach if reach > bound else bound
    for node in around:
        places[node] = -1
    return bound


@inline
def _empty(walker: Walker, weights: np.ndarray, blocks: int) -> None:
    walker.totals[0] = walker.totals[1] = 0
    for block in range(blocks):
        walker.chosen[block] = walker.best[block] = 0
    for place in range(len(weights)):
        walker.losses[place] = -weights[place]
