"""The paper's Algorithm 1 with a chain to a lane, for sparse energies in whole numbers.

When a third of all nodes flip in each step, as in the paper's max cut runs, it is cheaper to sum
every gradient afresh for 64 chains at once than to follow each chain's flips.
"""

from typing import NamedTuple

import numpy as np

from rlnn.jit import inline, kernel
from rlnn.sampling.kernels.lane_energy import LaneEnergy, count_ones, lane_gradient
from rlnn.sampling.kernels.lanes import (
    WIDTH,
    Vector,
    load,
    minimum,
    repeat,
    smallest,
    store,
    to_float32,
    where,
)
from rlnn.sampling.kernels.numerics import LOG2_E, exp2, random_bits, uniforms


class Groups(NamedTuple):
    """A row for each group of up to 64 chains."""

    keys: np.ndarray
    #: A bit for each lane that holds a chain.
    in_use: np.ndarray
    states: np.ndarray
    best_states: np.ndarray
    best_energies: np.ndarray


@kernel
def advance(
    energy: LaneEnergy,
    flips: int,
    epsilon: float,
    groups: Groups,
    drops: np.ndarray,
    first_step: int,
    temperatures: np.ndarray,
    lowest: np.ndarray,
) -> None:
    """Take a step at each temperature. `lowest` gets the least H before each, and at the end."""
    for group in range(len(groups.keys)):
        x, best, best_energies = (
            groups.states[group],
            groups.best_states[group],
            groups.best_energies[group],
        )
        for step in range(len(temperatures) + 1):
            values = where(groups.in_use[group], _measure(energy, x, drops), np.inf)
            lowest[step] = min(lowest[step], smallest(values))
            improved = values < load(best_energies, 0)
            store(best_energies, 0, minimum(values, load(best_energies, 0)))
            for node in range(len(x)):
                best[node] ^= (best[node] ^ x[node]) & improved
            if step == len(temperatures):
                break
            threshold = to_float32(_dth_largest(drops, flips, int(energy.steepest)))
            slope = LOG2_E / (2 * temperatures[step])
            key = random_bits(groups.keys[group], first_step + step)
            for node in range(len(x)):
                exponent = slope * (threshold - load(drops, node * WIDTH)) - slope * epsilon
                x[node] ^= uniforms(random_bits(key, node)) * (1 + exp2(exponent)) < 1


@inline
def _measure(energy: LaneEnergy, x: np.ndarray, drops: np.ndarray) -> Vector:
    """Fill `drops` with Δ, and return H = ½ xᵀ(h + ∇H)."""
    ones, twice_energy = count_ones(energy, x), repeat(np.float32(0))
    for node in range(len(x)):
        gradient = lane_gradient(energy, x, ones, node)
        store(drops, node * WIDTH, where(x[node], gradient, 0 - gradient))
        share = to_float32(gradient) + energy.linear[node]
        twice_energy = where(x[node], twice_energy + share, twice_energy)
    return twice_energy / 2


@inline
def _dth_largest(drops: np.ndarray, d: int, steepest: int) -> Vector:
    """The largest whole number that d of a lane's drops reach, found one binary digit at a time."""
    threshold, digit = repeat(np.int16(-steepest)), 1
    while digit <= steepest:
        digit *= 2
    while digit:
        trial, reaching = threshold + digit, repeat(np.int16(0))
        for start in range(0, len(drops), WIDTH):
            reaching = where(trial <= load(drops, start), reaching + 1, reaching)
        threshold = where(d <= reaching, trial, threshold)
        digit //= 2
    return threshold
