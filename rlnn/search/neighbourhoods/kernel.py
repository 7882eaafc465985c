"""Looks for cliques in a sparse graph, one node's neighbourhood at a time."""

from typing import NamedTuple

import numpy as np

from rlnn.search.exchange.kernel import Conflicts, new_walker, walk
from rlnn.simd.bits import lowest_bit, without_lowest_bit
from rlnn.simd.compiling import kernel
from rlnn.simd.numerics import random_bits
from rlnn.simd.vector_type import WIDTH


class Neighbourhoods(NamedTuple):
    """Each edge as one arc, from its end of lower degree: no node has more than √(2m) of them."""

    weights: np.ndarray
    starts: np.ndarray
    targets: np.ndarray
    #: What a clique of a node and its targets can weigh. A visit tightens it.
    bounds: np.ndarray


@kernel
def search_neighbourhoods(
    graph: Neighbourhoods,
    nodes: np.ndarray,
    weight_to_beat: float,
    cooling: np.ndarray,
    effort: int,
    places: np.ndarray,
    key: int,
) -> np.ndarray:
    """The heaviest clique found that starts at one of `nodes` and beats the weight, or nothing.

    `places` is working space that holds −1 for every node between calls.
    """
    best = np.zeros(0, np.int32)
    for node in nodes:
        if graph.bounds[node] <= weight_to_beat:
            continue
        around = graph.targets[graph.starts[node] : graph.starts[node + 1]]
        local, bound = _conflicts_among(graph, around, places)
        graph.bounds[node] = graph.weights[node] + bound
        if graph.bounds[node] <= weight_to_beat:
            continue
        walker = new_walker(local)
        walk(local, walker, cooling, effort * len(around) // 8 + 1, random_bits(key, node))
        if graph.weights[node] + walker.totals[1] > weight_to_beat:
            weight_to_beat = graph.weights[node] + walker.totals[1]
            best = _members(node, around, walker.best)
    return best


@kernel
def _conflicts_among(
    graph: Neighbourhoods, around: np.ndarray, places: np.ndarray
) -> tuple[Conflicts, float]:
    """The complement of the subgraph on `around`, and a bound on the weight of its cliques."""
    masks = np.full((len(around), (len(around) + WIDTH - 1) // WIDTH), -1, np.int64)
    weights = np.empty(len(around), graph.weights.dtype)
    for place, node in enumerate(around):
        places[node], weights[place] = place, graph.weights[node]
        masks[place, place // WIDTH] ^= 1 << place % WIDTH
    bound = 0.0
    for place, node in enumerate(around):
        reach = np.float64(weights[place])
        for arc in range(np.uint32(graph.starts[node]), np.uint32(graph.starts[node + 1])):
            other = places[np.uint32(graph.targets[arc])]
            if other >= 0:
                masks[place, other >> 6] ^= 1 << (other & 63)
                masks[other, place >> 6] ^= 1 << (place & 63)
                reach += weights[other]
        bound = max(bound, reach)
    for node in around:
        places[node] = -1
    return Conflicts(weights, weights, graph.starts[:0], graph.targets[:0], masks), bound


@kernel
def _members(node: int, around: np.ndarray, chosen: np.ndarray) -> np.ndarray:
    members = np.empty(len(around) + 1, np.int32)
    members[0], count = node, 1
    for block, mask in enumerate(chosen):
        while mask:
            members[count] = around[block * WIDTH + lowest_bit(mask)]
            count, mask = count + 1, without_lowest_bit(mask)
    return members[:count]
