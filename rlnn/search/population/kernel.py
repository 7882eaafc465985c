"""Annealing sweeps over 64 chains at once, one node after another."""

import numpy as np

from rlnn.problems.packed.lane_energy import LaneEnergy, count_ones, lane_gradient
from rlnn.simd.compiling import kernel
from rlnn.simd.lanes import convert, load, repeat, store, stored, where
from rlnn.simd.numerics import random_bits
from rlnn.simd.vector_type import WIDTH

#: How many of the exponential draws serve one sweep. Scaled once, they then cost a load a node.
WINDOW = 2048


@kernel
def sweep(
    energy: LaneEnergy, x: np.ndarray, temperatures: np.ndarray, exponentials: np.ndarray, key: int
) -> None:
    """Visit every node at each temperature, and flip it with the chance min(1, e^(Δ/τ))."""
    allowance = np.empty(WINDOW + WIDTH, energy.linear.dtype)
    ones = count_ones(energy, x)
    for step in range(len(temperatures)):
        step_key = random_bits(key, step)
        window = exponentials[step_key % (len(exponentials) - len(allowance)) :]
        temperature, limit = np.float32(temperatures[step]), np.float32(energy.steepest)
        for slot in range(len(allowance)):
            allowance[slot] = min(temperature * window[slot], limit)
        for node in range(len(x)):
            before = stored(x[node])
            gradient = lane_gradient(energy, x, ones, node)
            rise = where(before, 0 - gradient, gradient)
            x[node] ^= rise <= load(allowance, random_bits(step_key, node) & (WINDOW - 1))
            if energy.uniform:
                ones = where(before, ones - 1, ones)
                ones = where(stored(x[node]), ones + 1, ones)


@kernel
def lane_energies(energy: LaneEnergy, x: np.ndarray) -> np.ndarray:
    ones = count_ones(energy, x)
    twice = repeat(np.float32(0))
    for node in range(len(x)):
        gradient = convert(lane_gradient(energy, x, ones, node), np.float32)
        twice = where(stored(x[node]), twice + gradient + energy.linear[node], twice)
    energies = np.empty(WIDTH, np.float32)
    store(energies, 0, twice / 2)
    return energies


@kernel
def copy_lanes(x: np.ndarray, sources: np.ndarray, targets: np.ndarray) -> None:
    for pair in range(len(sources)):
        source, target = sources[pair], targets[pair]
        for node in range(len(x)):
            x[node] ^= ((x[node] >> source ^ x[node] >> target) & 1) << target
