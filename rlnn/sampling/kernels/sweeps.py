"""Annealing sweeps over 64 chains at once: a chain to a lane, and so a node's state to an int64."""

from typing import NamedTuple

import numpy as np

from rlnn.jit import inline, kernel
from rlnn.sampling.kernels.lanes import WIDTH, Vector, load, repeat, store, to_float32, where
from rlnn.sampling.kernels.numerics import random_bits
from rlnn.sampling.kernels.rows import Rows

#: How many of the exponential draws serve one sweep. Scaled once, they then cost a load a node.
WINDOW = 2048


class LaneEnergy(NamedTuple):
    """An energy whose `linear` and `rows.values` are of the narrowest type that holds ∇H."""

    linear: np.ndarray
    rows: Rows
    uniform: float
    #: The largest rise in energy that a flip can cause, and that the type holds.
    largest_rise: float


@kernel
def sweep(
    energy: LaneEnergy, x: np.ndarray, temperatures: np.ndarray, exponentials: np.ndarray, key: int
) -> None:
    """Visit every node at each temperature, and flip it with the chance min(1, e^(Δ/τ))."""
    allowance = np.empty(WINDOW + WIDTH, energy.linear.dtype)
    ones = _count_ones(energy, x)
    for step in range(len(temperatures)):
        step_key = random_bits(key, step)
        window = exponentials[step_key % (len(exponentials) - len(allowance)) :]
        temperature, limit = np.float32(temperatures[step]), np.float32(energy.largest_rise)
        for slot in range(len(allowance)):
            allowance[slot] = min(temperature * window[slot], limit)
        for node in range(len(x)):
            before = x[node]
            gradient = _gradient(energy, x, ones, node)
            rise = where(before, 0 - gradient, gradient)
            x[node] ^= rise <= load(allowance, random_bits(step_key, node) & (WINDOW - 1))
            if energy.uniform:
                ones = where(before, ones - 1, ones)
                ones = where(x[node], ones + 1, ones)


@kernel
def lane_energies(energy: LaneEnergy, x: np.ndarray) -> np.ndarray:
    ones = _count_ones(energy, x)
    twice = repeat(np.float32(0))
    for node in range(len(x)):
        gradient = to_float32(_gradient(energy, x, ones, node))
        twice = where(x[node], twice + gradient + energy.linear[node], twice)
    energies = np.empty(WIDTH, np.float32)
    store(energies, 0, twice / 2)
    return energies


@kernel
def copy_lanes(x: np.ndarray, sources: np.ndarray, targets: np.ndarray) -> None:
    for pair in range(len(sources)):
        source, target = sources[pair], targets[pair]
        for node in range(len(x)):
            x[node] ^= ((x[node] >> source ^ x[node] >> target) & 1) << target


@inline
def _gradient(energy: LaneEnergy, x: np.ndarray, ones: Vector, node: int) -> Vector:
    """Summed afresh at one masked add an arc, which beats storing 64 numbers for each node."""
    rows = energy.rows
    gradient = repeat(energy.linear[node])
    for arc in range(np.uint32(rows.starts[node]), np.uint32(rows.starts[node + 1])):
        gradient = where(x[np.uint32(rows.targets[arc])], gradient + rows.values[arc], gradient)
    if energy.uniform:
        gradient += where(x[node], ones - 1, ones) * energy.uniform
    return gradient


@inline
def _count_ones(energy: LaneEnergy, x: np.ndarray) -> Vector:
    ones = repeat(energy.linear[0]) * 0
    if energy.uniform:
        for node in range(len(x)):
            ones = where(x[node], ones + 1, ones)
    return ones
