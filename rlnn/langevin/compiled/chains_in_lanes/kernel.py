"""The paper's Algorithm 1 with a chain to a lane, for sparse energies in small whole numbers.

When a third of all nodes flip in each step, as in the paper's max cut runs, it is cheaper to sum
every gradient afresh for 64 chains at once than to follow each chain's flips. Few gaps to the
threshold occur, so a table gives the chances, and one random byte settles nearly every flip.
"""

import math
from typing import NamedTuple

import numpy as np

from rlnn.problems.packed.lane_energy import LaneEnergy
from rlnn.simd.bits import aligned_zeros, lowest_bit, without_lowest_bit
from rlnn.simd.compiling import inline, kernel
from rlnn.simd.lanes import (
    TABLE_SIZE,
    Vector,
    clipped_difference,
    convert,
    like,
    load,
    look_up,
    maximum,
    minimum,
    repeat,
    smallest,
    store,
    stored,
    where,
)
from rlnn.simd.numerics import random_bits, random_bytes
from rlnn.simd.vector_type import WIDTH

#: The values of Δ_(d) − Δ that the table of chances covers.
FIRST_GAP, LAST_GAP = -8, 23
# The highest temperature, in units of Δ, at which few flips lie beyond that table.
HOTTEST = 8
# Beyond this, following each chain's flips is cheaper.
LARGEST_MEAN_DEGREE = 32
# Nodes are counted, and thresholds tried, in int16.
MOST_NODES, STEEPEST = 2**15 - 1, 2**13
# A threshold is first sought within this distance of the last one.
DRIFT = 4
INT8_MAX = 127


class Groups(NamedTuple):
    """A row for each group of up to 64 chains."""

    keys: np.ndarray
    #: A bit for each lane that holds a chain.
    in_use: np.ndarray
    #: 64 bytes for each node. A one is −1, so that `&` multiplies by it.
    states: np.ndarray
    thresholds: np.ndarray
    #: A bit mask for each node.
    best_states: np.ndarray
    best_energies: np.ndarray


class Scratch(NamedTuple):
    """One thread's working space: Δ, the table of chances and of their first bytes, and draws."""

    drops: np.ndarray
    chances: np.ndarray
    limits: np.ndarray
    draws: np.ndarray
    #: The nodes by degree, an order in which the CPU foresees each row's length.
    order: np.ndarray


def new_scratch(energy: LaneEnergy) -> Scratch:
    return Scratch(
        drops=aligned_zeros(len(energy.linear) * WIDTH, energy.linear.dtype),
        chances=aligned_zeros(2 * TABLE_SIZE, np.float64),
        limits=aligned_zeros(TABLE_SIZE + WIDTH, np.int8),
        draws=aligned_zeros(WIDTH, np.int8),
        order=np.diff(energy.starts).argsort(kind="stable").astype(np.uint32),
    )


class Step(NamedTuple):
    key: int
    epsilon: float
    temperature: float


@kernel
def advance(
    energy: LaneEnergy,
    flips: int,
    epsilon: float,
    groups: Groups,
    scratch: Scratch,
    first_step: int,
    temperatures: np.ndarray,
    lowest: np.ndarray,
) -> None:
    """Take a step at each temperature. `lowest` gets the least H before each, and at the end."""
    for group in range(len(groups.keys)):
        x, thresholds, in_use = groups.states[group], groups.thresholds[group], groups.in_use[group]
        for step in range(len(temperatures) + 1):
            values = where(
                stored(in_use), _measure(energy, scratch.order, x, scratch.drops), np.inf
            )
            lowest[step] = min(lowest[step], smallest(values))
            _keep_best(values, x, groups.best_energies[group], groups.best_states[group])
            if step == len(temperatures):
                break
            _find_thresholds(scratch.drops, flips, int(energy.steepest), in_use, thresholds)
            key = random_bits(groups.keys[group], first_step + step)
            _flip(Step(key, epsilon, temperatures[step]), thresholds, in_use, x, scratch)


@inline
def _measure(energy: LaneEnergy, order: np.ndarray, x: np.ndarray, drops: np.ndarray) -> Vector:
    """Fill `drops` with Δ, and return H = ½ xᵀ(h + ∇H), summed in int16 as far as that goes."""
    twice_energy, batch = repeat(np.float32(0)), 2**14 // (int(energy.steepest) + 1)
    for first in range(0, len(energy.linear), batch):
        part = repeat(np.int16(0))
        for node in order[first : first + batch]:
            gradient = linear = repeat(energy.linear[node])
            for arc in range(np.uint32(energy.starts[node]), np.uint32(energy.starts[node + 1])):
                neighbour = load(x, np.uint32(energy.targets[arc]) * WIDTH)
                gradient += repeat(energy.values[arc]) & neighbour
            own = load(x, node * WIDTH)
            store(drops, node * WIDTH, where(own < 0, gradient, 0 - gradient))
            part += (convert(gradient, np.int16) + linear) & own
        twice_energy += part
    return twice_energy / 2


@inline
def _keep_best(values: Vector, x: np.ndarray, best_energies: np.ndarray, best: np.ndarray) -> None:
    improved = values < load(best_energies, 0)
    if improved:
        store(best_energies, 0, minimum(values, load(best_energies, 0)))
        for node in range(len(best)):
            best[node] ^= (best[node] ^ (load(x, node * WIDTH) < 0)) & improved


@inline
def _find_thresholds(
    drops: np.ndarray, d: int, steepest: int, in_use: int, thresholds: np.ndarray
) -> None:
    """Δ_(d) near each lane's last one or, if that ends at the window's edge, anywhere."""
    low = maximum(convert(load(thresholds, 0), np.int16) - DRIFT, -steepest)
    found = _dth_largest(drops, d, low, minimum(low + (2 * DRIFT - 1), steepest))
    if ((found == low) | (found == low + (2 * DRIFT - 1))) & in_use:
        found = _dth_largest(drops, d, repeat(np.int16(-steepest)), repeat(np.int16(steepest)))
    store(thresholds, 0, like(load(thresholds, 0), found))


@inline
def _dth_largest(drops: np.ndarray, d: int, low: Vector, high: Vector) -> Vector:
    """Bisects for the largest number in each lane's range that d of its drops reach."""
    while low < high:
        trial, below = low + ((high - low + 1) >> 1), repeat(np.int16(0))
        for first in range(0, len(drops), INT8_MAX * WIDTH):
            narrow_trial, part = like(load(drops, 0), trial), like(load(drops, 0), 0)
            for start in range(first, min(first + INT8_MAX * WIDTH, len(drops)), WIDTH):
                part = where(load(drops, start) < narrow_trial, part + 1, part)
            below += part
        reached = below <= len(drops) // WIDTH - d
        low, high = where(reached, trial, low), where(reached, high, maximum(trial - 1, low))
    return low


@inline
def _flip(step: Step, thresholds: np.ndarray, in_use: int, x: np.ndarray, scratch: Scratch) -> None:
    """Compare each draw's first byte with its chance's. Only ties and rare gaps need more."""
    for place in range(len(scratch.chances)):
        scratch.chances[place] = _chance(step, FIRST_GAP + place)
        scratch.limits[place] = min(int(scratch.chances[place]), 255) - 128
    near, far = load(scratch.limits, 0), load(scratch.limits, TABLE_SIZE)
    threshold, last_place = load(thresholds, 0), LAST_GAP - FIRST_GAP
    for start in range(0, len(scratch.drops), WIDTH):
        gap = clipped_difference(threshold, load(scratch.drops, start))
        place = convert(minimum(maximum(gap, FIRST_GAP - 1), LAST_GAP + 1), np.int8) - FIRST_GAP
        limit = _look_up_twice(near, far, minimum(maximum(place, 0), last_place))
        # Beyond its ends, the table bounds a chance on one side only.
        least, most = where(place > last_place, -128, limit), where(place < 0, INT8_MAX, limit)
        draw = random_bytes(step.key, start // WIDTH)
        store(x, start, load(x, start) ^ where(draw < least, repeat(np.int8(-1)), 0))
        unsure = (draw == minimum(maximum(draw, least), most)) & in_use
        if unsure:
            store(scratch.draws, 0, draw)
            _settle(step, unsure, start, thresholds, x, scratch)


@inline
def _look_up_twice(near: Vector, far: Vector, place: Vector) -> Vector:
    return where(place < TABLE_SIZE, look_up(near, place), look_up(far, place))


@inline
def _settle(
    step: Step, lanes: int, start: int, thresholds: np.ndarray, x: np.ndarray, scratch: Scratch
) -> None:
    """Draw the rest of the number in these lanes, and hold it against the exact chance."""
    while lanes:
        lane = np.uint64(lowest_bit(lanes))
        at = np.uint64(start) + lane
        gap = thresholds[lane] - scratch.drops[at]
        in_table = FIRST_GAP <= gap <= LAST_GAP
        chance = scratch.chances[np.uint64(gap - FIRST_GAP)] if in_table else _chance(step, gap)
        rest = (random_bits(step.key, start + lowest_bit(lanes)) & (2**52 - 1)) * 2.0**-52
        x[at] ^= -np.int8(scratch.draws[lane] + 128 + rest < chance)
        lanes = without_lowest_bit(lanes)


@inline
def _chance(step: Step, gap: int) -> float:
    """In 256ths."""
    return 256 / (1 + math.exp((gap - step.epsilon) / (2 * step.temperature)))
