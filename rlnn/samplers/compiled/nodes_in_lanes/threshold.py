"""Finds Δ_(d), the d-th largest drop: first a lower bound, then a search of the drops above it."""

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

LARGEST_GAP = 127
# With fewer surplus candidates than this, dropping one at a time is faster than interpolating.
FEW = 3
_LANES = np.arange(QUARTER, dtype=np.int32)


@inline
def find_thresholds(
    drops: Scores, slots: int, d: int, picked: Picked, candidates: np.ndarray
) -> None:
    """Set `drops.bounds` to each slot's Δ_(d)."""
    for slot in range(slots):
        drops.bounds[slot] = _bound(drops.maxima[slot], drops.gaps[slot], d)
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
        most = highest(drops.maxima[slot])
        drops.bounds[slot] = _dth_largest(candidates[:count], d, drops.bounds[slot], most)


@inline
def _bound(maxima: np.ndarray, gaps: np.ndarray, d: int) -> np.float32:
    """A bound just below the d-th highest lane maximum, with a margin for rounding."""
    least, most = load(maxima, 0), highest(maxima)
    for start in range(WIDTH, len(maxima), WIDTH):
        stay_rolled()
        least = minimum(least, load(maxima, start))
    stride = max((most - smallest(least)) / np.float32(LARGEST_GAP), np.float32(1e-30))
    for start in range(0, len(maxima), WIDTH):
        stay_rolled()
        strides = convert((most - load(maxima, start)) * (1 / stride), np.int32)
        store(gaps, start, narrowed(strides, gaps))
    gap = dth_least(gaps, d, LARGEST_GAP + 1)
    return most - np.float32(gap + 1) * (stride * np.float32(1.0001))


@inline
def _dth_largest(scores: np.ndarray, d: int, low: np.float32, high: np.float32) -> np.float32:
    """An interpolation search upwards from `low`, which is usually just below the answer."""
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
    """How many scores exceed `trial`, and the least of them. It reads past the array's end."""
    count, least = 0, quarter(repeat(np.float32(np.inf)))
    for start in range(0, len(scores), QUARTER):
        stay_rolled()
        is_listed = load_like(least, _LANES, 0) < len(scores) - start
        some = where(is_listed, load_like(least, scores, start), trial)
        count += count_bits(some > trial)
        least = minimum(least, where(some > trial, some, np.inf))
    return count, smallest(least)
