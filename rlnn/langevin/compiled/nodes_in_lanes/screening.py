"""Draws the flips of any rule, without working out most chances.

1. A lower bound on Δ_(d) gives an upper one on each chance.
2. The first byte of each node's draw is held against that. The few that pass are the candidates.
3. Δ_(d) is found among the candidates, since every node above the bound is one.
4. The rest of a candidate's draw decides whether it flips.
"""

import math
from typing import NamedTuple

import numpy as np

from rlnn.langevin.compiled.scores import (
    DEEPEST,
    Picked,
    Scores,
    lower_bounds,
    next_picked,
    pick,
    range_of,
)
from rlnn.simd.bits import aligned_zeros, count_bits, first_lanes
from rlnn.simd.compiling import inline
from rlnn.simd.lanes import (
    QUARTER,
    TABLE_SIZE,
    Vector,
    convert,
    largest,
    load,
    look_up,
    maximum,
    minimum,
    narrowed,
    quarter,
    repeat,
    smallest,
    store,
    stored,
    where,
)
from rlnn.simd.loops import stay_rolled
from rlnn.simd.numerics import byte_stream, exp2, next_bytes, random_bits, uniforms
from rlnn.simd.vector_type import WIDTH

# With fewer candidates to spare, stepping from one to the next beats bisecting.
FEW = 4
# The screen's chances fall from 1 to 2⁻⁸, with so many places in the table for each halving.
PLACES_PER_HALVING = (TABLE_SIZE - 1) / 8
_LIMITS = (np.ceil(256 * 2 ** (-np.arange(WIDTH) / PLACES_PER_HALVING)) - 129).astype(np.int8)


class Candidates(NamedTuple):
    """A row for each slot."""

    counts: np.ndarray
    nodes: np.ndarray
    drops: np.ndarray
    first_bytes: np.ndarray
    #: For all slots, the first byte of each node.
    drawn: np.ndarray


def new_candidates(drops: Scores) -> Candidates:
    slots, nodes = drops.values.shape
    shape = slots, nodes + WIDTH  # the lists are read past their ends
    return Candidates(
        counts=aligned_zeros(slots, np.int64),
        nodes=aligned_zeros(shape, np.uint32),
        drops=aligned_zeros(shape, np.float32),
        first_bytes=aligned_zeros(shape, np.int8),
        drawn=aligned_zeros(nodes, np.int8),
    )


class Chance(NamedTuple):
    """Every rule flips with the probability gain / (floor + 2^(offset − slope × (Δ − centre)))."""

    slope: float
    centre: float
    offset: float
    floor: float
    gain: float


@inline
def exponent(chance: Chance, drop: Vector) -> Vector:
    return chance.offset + chance.slope * (chance.centre - drop)


@inline
def bound_thresholds(drops: Scores, slots: int, d: int) -> None:
    """Within a stride of the d-th highest top. A little more is taken off, against rounding."""
    for slot in range(slots):
        least, most = range_of(drops.tops[slot])
        stride = max((most - least) / np.float32(DEEPEST), np.float32(1e-30))
        for start in range(0, drops.tops.shape[1], WIDTH):
            stay_rolled()
            depths = convert((most - load(drops.tops[slot], start)) * (1 / stride), np.int32)
            store(drops.depths[slot], start, narrowed(depths, drops.depths))
        drops.bounds[slot], drops.strides[slot] = most, stride * np.float32(1.0001)
    lower_bounds(drops, slots, d, DEEPEST)


@inline
def screen(
    chance: Chance, key: int, drops: np.ndarray, passed: Picked, found: Candidates, slot: int
) -> None:
    """No chance exceeds gain × 2^−exponent, so the exponent gives a place in a table of limits."""
    offset = chance.offset - (0.0 if chance.gain == 1 else math.log2(chance.gain))
    scale = PLACES_PER_HALVING
    to_places = Chance(scale * chance.slope, chance.centre, scale * offset, 0.0, 1.0)
    stream, row = byte_stream(key), 0
    for block in range(len(passed.in_use)):
        stay_rolled()
        places = minimum(exponent(to_places, load(drops, block * WIDTH)), TABLE_SIZE - 1)
        places = narrowed(convert(maximum(places, 0), np.int32), found.drawn)
        stream, first_bytes = next_bytes(stream)
        store(found.drawn, block * WIDTH, first_bytes)
        row = pick(passed, slot, row, block, first_bytes <= look_up(load(_LIMITS, 0), places))
    passed.masks[slot, np.uint64(row)] = 0
    row, mask, count = 0, passed.masks[slot, 0], 0
    while mask:
        node, row, mask = next_picked(passed, slot, row, mask)
        place, at = np.uint64(count), np.uint64(node)
        found.nodes[slot, place], found.drops[slot, place] = node, drops[at]
        found.first_bytes[slot, place], count = found.drawn[at], count + 1
    found.counts[slot] = count


@inline
def dth_largest(scores: np.ndarray, count: int, d: int, low: np.float32) -> np.float32:
    """The bound `low` moves up to scores that occur, and is mostly next to it."""
    high = np.float32(np.inf)
    trial = low
    while count >= d:
        above = 0
        for start in range(0, count, WIDTH):
            stay_rolled()
            above += count_bits((load(scores, start) > trial) & first_lanes(count - start))
        if above >= d:
            low, most = _range_above(scores, count, trial)
            high = min(high, most)
            if above == d:
                break
            trial = low if above < d + FEW else max(low, np.float32(low / 2 + high / 2))
        elif trial == low:
            break
        else:
            high, trial = trial, low
    return low


@inline
def _range_above(
    scores: np.ndarray, count: int, trial: np.float32
) -> tuple[np.float32, np.float32]:
    least, most = repeat(np.float32(np.inf)), repeat(np.float32(-np.inf))
    for start in range(0, count, WIDTH):
        stay_rolled()
        above = stored((load(scores, start) > trial) & first_lanes(count - start))
        score = load(scores, start)
        least = where(above, minimum(least, score), least)
        most = where(above, maximum(most, score), most)
    return smallest(least), largest(most)


@inline
def confirm(chance: Chance, key: int, found: Candidates, slot: int, kept: Picked) -> None:
    """Pick those that flip, by their places among the candidates."""
    count, row = found.counts[slot], 0
    for first in range(0, count, WIDTH):
        mask = 0
        for start in range(first, min(first + WIDTH, count), QUARTER):
            stay_rolled()
            first_bytes = convert(quarter(load(found.first_bytes[slot], start)), np.float32)
            draws = first_bytes + 128 + quarter(uniforms(random_bits(key, start)))
            powers = exp2(exponent(chance, quarter(load(found.drops[slot], start))))
            mask |= (draws * (chance.floor + powers) <= 256 * chance.gain) << start - first
        row = pick(kept, slot, row, first >> 6, mask & first_lanes(count - first))
    kept.masks[slot, np.uint64(row)] = 0
