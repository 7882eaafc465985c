"""Helpers for the kernels with one node in each lane: the d-th highest score, and node lists.

Each stage of a step depends on the one before. So a kernel runs a stage for several chains before
it starts the next, and the CPU overlaps their work. Each of those chains has a "slot": a row of the
thread's scratch arrays.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import DTypeLike

from rlnn.simd.bits import (
    aligned_zeros,
    block_count,
    count_bits,
    lowest_bit,
    pack_bits,
    without_lowest_bit,
)
from rlnn.simd.compiling import inline
from rlnn.simd.lanes import largest, load, maximum
from rlnn.simd.loops import either, stay_rolled
from rlnn.simd.numerics import random_bits
from rlnn.simd.vector_type import WIDTH

MOST_SLOTS = 8
# The scores of all slots should fit in the L1 cache.
SLOT_BYTES = 12288
# With this many lanes for each flip, the d highest scores rarely share a lane.
LANES_PER_FLIP = 3


class Scores(NamedTuple):
    """One thread's scratch arrays, with a row for each slot."""

    #: For each node, a number that rises with its Δ.
    values: np.ndarray
    #: The highest value in each lane. With m lanes, lane i covers the nodes i, i + m and so on.
    maxima: np.ndarray
    #: How far each lane's maximum lies below the highest one, as int8.
    gaps: np.ndarray
    #: At least d scores reach the bound.
    bounds: np.ndarray


class Picked(NamedTuple):
    """A list of nodes for each slot, as the mask and the first node of each non-empty block."""

    masks: np.ndarray
    starts: np.ndarray
    #: Each block's mask of the nodes that are not padding.
    in_use: np.ndarray


def new_scores(nodes: int, flips: int, dtype: DTypeLike) -> tuple[Scores, Picked]:
    blocks = block_count(nodes)
    lanes = WIDTH * min(blocks, block_count(LANES_PER_FLIP * flips))
    fitting = SLOT_BYTES // (blocks * WIDTH * np.dtype(dtype).itemsize)
    slots = max(min(fitting, MOST_SLOTS), 1)
    scores = Scores(
        values=aligned_zeros((slots, blocks * WIDTH), dtype),
        maxima=aligned_zeros((slots, lanes), dtype),
        gaps=aligned_zeros((slots, lanes), np.int8),
        bounds=aligned_zeros(slots, dtype),
    )
    masks, starts = aligned_zeros((2, slots, blocks + 1), np.int64)
    return scores, Picked(masks, starts, pack_bits(np.ones(nodes, np.bool_)))


@inline
def highest(maxima: np.ndarray) -> Any:
    most = load(maxima, 0)
    for start in range(WIDTH, len(maxima), WIDTH):
        stay_rolled()
        most = maximum(most, load(maxima, start))
    return largest(most)


@inline
def dth_least(gaps: np.ndarray, d: int, limit: int) -> int:
    """The d-th smallest gap, by a branch-free binary search below `limit`, a power of 2."""
    first, found, digit = load(gaps, 0), 0, limit >> 1
    while digit:
        smaller = count_bits(first < found + digit)
        for start in range(WIDTH, len(gaps), WIDTH):
            stay_rolled()
            smaller += count_bits(load(gaps, start) < found + digit)
        found, digit = found + (digit & smaller - d >> 63), digit >> 1
    return found


@inline
def step_streams(keys: np.ndarray, slot: int, step: int) -> tuple[int, int]:
    """This step's random stream for a slot, and for the next slot, whose noise is prefetched."""
    following = min(slot + 1, len(keys) - 1)
    return random_bits(keys[np.uint64(slot)], step), random_bits(keys[np.uint64(following)], step)


@inline
def pick(picked: Picked, slot: int, row: int, block: int, mask: int) -> int:
    """Store a block's mask in `row`, and return the next free row. An empty mask ends the list."""
    mask &= picked.in_use[block]
    picked.masks[slot, np.uint64(row)], picked.starts[slot, np.uint64(row)] = mask, block * WIDTH
    return row + (mask != 0)


@inline
def pick_new_states(picked: Picked, states: np.ndarray, energies: np.ndarray) -> None:
    """List the ones of each new chain's first state. The chain starts at zero, and flips them."""
    for slot in range(len(states)):
        row = 0
        for block in range(states.shape[1] * (energies[slot] == np.inf)):
            stay_rolled()
            row = pick(picked, slot, row, block, states[slot, block])
        picked.masks[slot, row] = 0


@inline
def next_picked(picked: Picked, slot: int, row: int, mask: int) -> tuple[int, int, int]:
    """Return the first node of `mask`, and the next row and mask. At the end that mask is empty.

    This lets one loop cover all blocks, so that only its exit is a mispredicted branch.
    """
    node, rest = picked.starts[slot, np.uint64(row)] + lowest_bit(mask), without_lowest_bit(mask)
    return node, row + (rest == 0), either(rest, picked.masks[slot, np.uint64(row + 1)])
