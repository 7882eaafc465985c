"""A walk over independent sets: each move lets one node in and drops those it conflicts with."""

import math
from typing import Any, NamedTuple

import numpy as np

from rlnn.simd.bits import aligned_zeros, block_count, first_lanes, lowest_bit, without_lowest_bit
from rlnn.simd.compiling import inline, lean_kernel
from rlnn.simd.lanes import load, store, stored, where
from rlnn.simd.numerics import random_bits
from rlnn.simd.vector_type import WIDTH


class Conflicts(NamedTuple):
    """Positive node weights, and the conflicts as bit `masks` or, if those are empty, as arcs."""

    weights: np.ndarray
    #: The weights that steer the walk. `weights` decide which set is best.
    pulls: np.ndarray
    starts: np.ndarray
    targets: np.ndarray
    masks: np.ndarray


class Walker(NamedTuple):
    #: The set and the best set so far, as bit masks.
    chosen: np.ndarray
    best: np.ndarray
    #: How far the set's total pull would fall if each node were inserted.
    losses: np.ndarray
    #: The weights of `chosen` and of `best`.
    totals: np.ndarray


def new_walker(graph: Conflicts) -> Walker:
    """A walker at the empty set."""
    blocks = block_count(len(graph.pulls))
    losses = aligned_zeros(blocks * WIDTH, graph.pulls.dtype)
    losses[: len(graph.pulls)] = -graph.pulls
    chosen, best = aligned_zeros((2, blocks), np.int64)
    return Walker(chosen, best, losses, aligned_zeros(2, np.float64))


@lean_kernel
def insert_all(graph: Conflicts, walker: Walker, nodes: np.ndarray) -> None:
    for node in nodes:
        if not walker.chosen[node // WIDTH] >> node % WIDTH & 1:
            _insert(graph, walker, node)
    _keep_if_best(walker)


@lean_kernel
def walk(graph: Conflicts, walker: Walker, temperatures: np.ndarray, laps: int, key: int) -> None:
    """At each temperature go `laps` times through the blocks, making at most one move in each.

    One comparison tests 64 nodes against an exponential allowance, so the many moves that would be
    refused cost next to nothing, however cold it is.
    """
    blocks = len(walker.chosen)
    last_block = first_lanes(len(graph.weights) - (blocks - 1) * WIDTH)
    for temperature in temperatures:
        for _ in range(laps):
            key = random_bits(key, 1)
            for block in range(blocks):
                bits = random_bits(key, block)
                losses = load(walker.losses, block * WIDTH)
                allowance = temperature * _exponential(bits)
                outside = ~walker.chosen[block] & (last_block if block == blocks - 1 else -1)
                movable = (losses < 0) & outside or (losses <= allowance) & outside & bits
                if movable:
                    _insert(graph, walker, block * WIDTH + _any_bit(movable, bits))
                    # On a large graph, a copy at every gain would cost more than the walk.
                    if blocks <= 256:
                        _keep_if_best(walker)
            _keep_if_best(walker)


@inline
def _exponential(bits: int) -> float:
    """About −ln(u): a float's bits are its logarithm, to within 0.06."""
    scrambled = np.uint64(bits) * np.uint64(0xD1342543DE82EF95) >> np.uint64(33)
    return (158 - np.float32(scrambled).view(np.int32) * 2.0**-23) * math.log(2)


@inline
def _any_bit(mask: int, bits: int) -> int:
    """The first set bit from a random place on, wrapping round."""
    return lowest_bit(mask & -1 << (bits * 0x2545F491 >> 58 & 63) or mask)


@inline
def _insert(graph: Conflicts, walker: Walker, node: int) -> None:
    if len(graph.masks):
        _insert_by_masks(graph, walker, np.uint32(node))
    else:
        _insert_by_arcs(graph, walker, np.uint32(node))


@inline
def _insert_by_masks(graph: Conflicts, walker: Walker, node: np.uint32) -> None:
    """Visit only the blocks with a conflict, since a test in each block would be mispredicted."""
    blocks = _add_row(graph, walker, node, _toggle(graph, walker, node, 1))
    while blocks:
        block, blocks = lowest_bit(blocks), without_lowest_bit(blocks)
        while block < len(walker.chosen):
            rivals = graph.masks[node, np.uint32(block)] & walker.chosen[np.uint32(block)]
            while rivals:
                rival = np.uint32(block * WIDTH + lowest_bit(rivals))
                rivals = without_lowest_bit(rivals)
                _add_row(graph, walker, rival, _toggle(graph, walker, rival, -1))
            block += 64


@inline
def _add_row(graph: Conflicts, walker: Walker, node: np.uint32, change: Any) -> int:
    """Update the losses. Returns the blocks with a conflicting member, as bits modulo 64."""
    blocks = 0
    for block in range(len(walker.chosen)):
        mask, before = graph.masks[node, block], load(walker.losses, block * WIDTH)
        store(walker.losses, block * WIDTH, where(stored(mask), before + change, before))
        blocks |= (mask & walker.chosen[block] != 0) << (block & 63)
    return blocks


@inline
def _insert_by_arcs(graph: Conflicts, walker: Walker, node: np.uint32) -> None:
    """One pass over the node's arcs raises its neighbours' losses and finds its rivals."""
    pull = _toggle(graph, walker, node, 1)
    # A member's loss is negative, apart from rounding errors. Few other nodes pass that test.
    about_zero = walker.losses.dtype.type(1e-4)
    for arc in range(np.uint32(graph.starts[node]), np.uint32(graph.starts[node + 1])):
        other = np.uint32(graph.targets[arc])
        loss = walker.losses[other]
        walker.losses[other] = loss + pull
        if loss < about_zero and walker.chosen[np.uint32(other >> 6)] >> (other & 63) & 1:
            change = _toggle(graph, walker, other, -1)
            for onward in range(np.uint32(graph.starts[other]), np.uint32(graph.starts[other + 1])):
                walker.losses[np.uint32(graph.targets[onward])] += change


@inline
def _toggle(graph: Conflicts, walker: Walker, node: np.uint32, sign: int) -> Any:
    """Insert or remove a node. Returns the change in its neighbours' losses."""
    walker.chosen[np.uint32(node >> 6)] ^= 1 << (node & 63)
    walker.totals[0] += sign * graph.weights[node]
    return sign * graph.pulls[node]


@inline
def _keep_if_best(walker: Walker) -> None:
    if walker.totals[0] > walker.totals[1]:
        walker.totals[1] = walker.totals[0]
        for block in range(len(walker.chosen)):
            walker.best[block] = walker.chosen[block]
