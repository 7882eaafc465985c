"""Finds Δ_(d) among real numbers: a bound from the lanes' tops, and then the few above that."""

import numpy as np

from rlnn.samplers.compiled.scores import Picked, Scores, dth_least, highest, next_picked, pick
from rlnn.simd.bits import count_bits
from rlnn.simd.compiling import inline
from rlnn.simd.lanes import (
    QUARTER,
    convert,
    load,
    load_like,
    minimum,
    narrowed,
    quarter,
    repeat,
    smallest,
    store,
    where,
)
from rlnn.simd.loops import stay_rolled
from rlnn.simd.vector_type import WIDTH

DEEPEST = 127
# With fewer candidates to spare, stepping from one to the next beats leaping.
FEW = 3
_LANES = np.arange(QUARTER, dtype=np.int32)


@inline
def find_thresholds(
    drops: Scores, slots: int, d: int, picked: Picked, candidates: np.ndarray
) -> None:
    """The `bounds` become each slot's Δ_(d)."""
    for slot in range(slots):
        drops.bounds[slot] = _bound(drops.tops[slot], drops.depths[slot], d)
    for slot in range(slots):
        values, bound, row = drops.values[slot], drops.bounds[slot], 0
        for block in range(len(picked.in_use)):
            stay_rolled()
            row = pick(picked, slot, row, block, load(values, block * WIDTH) > bound)
        picked.masks[slot, np.uint64(row)] = 0
    for slot in range(slots):
        row, mask, count = 0, picked.masks[slot, 0], 0
        while mask:
            node, row, mask = next_picked(picked, slot, row, mask)
            candidates[np.uint64(count)], count = drops.values[slot, np.uint64(node)], count + 1
        most = highest(drops.tops[slot])
        drops.bounds[slot] = _dth_largest(candidates[:count], d, drops.bounds[slot], most)


@inline
def _bound(tops: np.ndarray, depths: np.ndarray, d: int) -> np.float32:
    """Within a stride of the d-th highest top. A little more is taken off, against rounding."""
    least, most = load(tops, 0), highest(tops)
    for start in range(WIDTH, len(tops), WIDTH):
        stay_rolled()
        least = minimum(least, load(tops, start))
    stride = max((most - smallest(least)) / np.float32(DEEPEST), np.float32(1e-30))
    for start in range(0, len(tops), WIDTH):
        stay_rolled()
        strides = convert((most - load(tops, start)) * (1 / stride), np.int32)
        store(depths, start, narrowed(strides, depths))
    depth = dth_least(depths, d, DEEPEST + 1)
    return most - np.float32(depth + 1) * (stride * np.float32(1.0001))


@inline
def _dth_largest(scores: np.ndarray, d: int, low: np.float32, high: np.float32) -> np.float32:
    """The bound `low` moves up to scores that occur, and is mostly next to it."""
    trial = low
    while True:
        above, least = _above(scores, trial)
        if above == d:
            return least
        if above > d:
            leap = np.float32(above - d) / np.float32(2 * above) * (high - least)
            low, trial = least, least if above < d + FEW else least + leap
        elif not trial > low:
            return low
        else:
            high, trial = trial, low


@inline
def _above(scores: np.ndarray, trial: np.float32) -> tuple[int, np.float32]:
    """How many scores exceed `trial`, and the least of them. It reads past their end."""
    count, least = 0, quarter(repeat(np.float32(np.inf)))
    for start in range(0, len(scores), QUARTER):
        stay_rolled()
        is_listed = load_like(least, _LANES, 0) < len(scores) - start
        some = where(is_listed, load_like(least, scores, start), trial)
        count += count_bits(some > trial)
        least = minimum(least, where(some > trial, some, np.inf))
    return count, smallest(least)
