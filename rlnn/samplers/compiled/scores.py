"""What the kernels with a node to a lane share: a bound on the d-th highest score, and lists.

Each stage of a step waits on the last, so a kernel takes a stage for several chains, each in a
slot of its working space, before the next. The CPU then works on one chain while another waits.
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
# The slots' scores should stay in the fastest cache.
SLOT_BYTES = 12288
# With so many lanes for each flip, few of the d highest scores share one.
LANES_PER_FLIP = 3


class Scores(NamedTuple):
    """One thread's working space, with a row for each slot."""

    #: For each node, a number that rises with its Δ.
    values: np.ndarray
    #: The highest in each lane, over one or more interleaved series of blocks.
    tops: np.ndarray
    #: In int8, how far each top lies below the highest.
    depths: np.ndarray
    #: At least d scores reach the bound.
    bounds: np.ndarray


class Picked(NamedTuple):
    """For each slot, the masks of the blocks in which some nodes were picked, and their starts."""

    masks: np.ndarray
    starts: np.ndarray
    #: For all slots, each block's mask of real nodes.
    in_use: np.ndarray


def new_scores(nodes: int, flips: int, dtype: DTypeLike) -> tuple[Scores, Picked]:
    blocks = block_count(nodes)
    lanes = WIDTH * min(blocks, block_count(LANES_PER_FLIP * flips))
    fitting = SLOT_BYTES // (blocks * WIDTH * np.dtype(dtype).itemsize)
    slots = max(min(fitting, MOST_SLOTS), 1)
    scores = Scores(
        values=aligned_zeros((slots, blocks * WIDTH), dtype),
        tops=aligned_zeros((slots, lanes), dtype),
        depths=aligned_zeros((slots, lanes), np.int8),
        bounds=aligned_zeros(slots, dtype),
    )
    masks, starts = aligned_zeros((2, slots, blocks + 1), np.int64)
    return scores, Picked(masks, starts, pack_bits(np.ones(nodes, np.bool_)))


@inline
def highest(tops: np.ndarray) -> Any:
    most = load(tops, 0)
    for start in range(WIDTH, len(tops), WIDTH):
        stay_rolled()
        most = maximum(most, load(tops, start))
    return largest(most)


@inline
def dth_least(depths: np.ndarray, d: int, limit: int) -> int:
    """Found a binary digit at a time, with no branch on one. It stops short of `limit`, a 2ᵏ."""
    first, found, digit = load(depths, 0), 0, limit >> 1
    while digit:
        shallower = count_bits(first < found + digit)
        for start in range(WIDTH, len(depths), WIDTH):
            stay_rolled()
            shallower += count_bits(load(depths, start) < found + digit)
        found, digit = found + (digit & shallower - d >> 63), digit >> 1
    return found


@inline
def step_streams(keys: np.ndarray, slot: int, step: int) -> tuple[int, int]:
    """A slot's random stream for this step, and that of the next slot, whose noise it fetches."""
    following = min(slot + 1, len(keys) - 1)
    return random_bits(keys[np.uint64(slot)], step), random_bits(keys[np.uint64(following)], step)


@inline
def pick(picked: Picked, slot: int, row: int, block: int, mask: int) -> int:
    """Note a block's mask in `row`, and return the next free one. An empty mask ends the list."""
    mask &= picked.in_use[block]
    picked.masks[slot, np.uint64(row)], picked.starts[slot, np.uint64(row)] = mask, block * WIDTH
    return row + (mask != 0)


@inline
def pick_new_states(picked: Picked, states: np.ndarray, energies: np.ndarray) -> None:
    """A chain with no energy yet is empty, so its first state is its first flips."""
    for slot in range(len(states)):
        row = 0
        for block in range(states.shape[1] * (energies[slot] == np.inf)):
            stay_rolled()
            row = pick(picked, slot, row, block, states[slot, block])
        picked.masks[slot, row] = 0


@inline
def next_picked(picked: Picked, slot: int, row: int, mask: int) -> tuple[int, int, int]:
    """The first node of `mask`, and the row and mask that follow, which is empty at the end.

    So one loop takes all blocks, and only its end is a mispredicted branch.
    """
    node, rest = picked.starts[slot, np.uint64(row)] + lowest_bit(mask), without_lowest_bit(mask)
    return node, row + (rest == 0), either(rest, picked.masks[slot, np.uint64(row + 1)])
