"""Sweeps over 64 chains at once, one node after another."""

from typing import Any, NamedTuple

import numpy as np

from rlnn.energies.packed.lane_energy import LaneEnergy, count_ones, lane_gradient, sparse_gradient
from rlnn.simd.compiling import inline, lean_kernel
from rlnn.simd.lanes import Vector, load, repeat, share_of, store, stored, where
from rlnn.simd.numerics import random_bits
from rlnn.simd.vector_type import WIDTH

#: A sweep takes its noise from a window of 2¹¹ draws, which stays in the first cache.
WINDOW_BITS = 11
WINDOW = 2**WINDOW_BITS + WIDTH
#: A class's row in a table. Unsigned, which spares Numba's check for negative indices.
COLUMNS = 10
SCALE, NOW, LATER, HALF_DECAY, LEAN, NOISE, BIAS, UNDO_1, UNDO_2, UNDO_3 = np.arange(
    COLUMNS, dtype=np.uint64
)


class Chains(NamedTuple):
    #: Each node's bit in each chain.
    x: np.ndarray
    #: The same before each of the node's last three visits.
    past: np.ndarray
    #: The momentum that earlier gradients add to each node's next: 64 numbers, in visiting order.
    echoes: np.ndarray


class Layout(NamedTuple):
    #: Where in a table each node's terms begin.
    rows: np.ndarray
    #: If not 0, four runs of this many nodes are interleaved, so that no node waits for the last.
    turn: int


@lean_kernel
def sweep(
    energy: LaneEnergy,
    uniform: float | None,
    chains: Chains,
    layout: Layout,
    tables: np.ndarray,
    stages: np.ndarray,
    exponentials: np.ndarray,
    key: int,
) -> None:
    """Visit every node under each stage's table, and flip it if the rise is within an allowance.

    Under the plain rule this is Metropolis' test. A `uniform` of None compiles its work away.
    """
    (x, past, echoes), (rows, turn) = chains, layout
    if uniform is not None:
        ones = count_ones(energy, x)
    for stage in stages:
        table, key = tables[stage], random_bits(key, 1)
        window, draw = np.uint64(key % (len(exponentials) - WINDOW)), np.uint64(key)
        for visit in range(len(x)):
            node: Any = np.uint32((visit & 3) * turn + (visit >> 2) if visit < 4 * turn else visit)
            row, before = np.uint64(rows[node]), x[node]
            if uniform is None:
                gradient = sparse_gradient(energy, x, node)
            else:
                gradient = lane_gradient(energy, x, ones, node)
            felt = _with_echo(repeat(table[row + SCALE]) * gradient, echoes, visit, table, row)
            # A place in the window needs only a few good bits, which one multiplication gives.
            draw = draw * np.uint64(6364136223846793005) + np.uint64(1)
            noise = load(exponentials, window + (draw >> np.uint64(64 - WINDOW_BITS)))
            allowance = _allowance(noise, before, past, node, table, row)
            x[node] = before ^ (where(stored(before), 0 - felt, felt) <= allowance)
            if uniform is not None:
                ones = _recount(ones, before, x[node])


@inline
def _with_echo(
    gradient: Vector, echoes: np.ndarray, visit: int, table: np.ndarray, row: np.uint64
) -> Vector:
    """Delay a part of the gradient by a sweep, which gives a chain momentum."""
    echo = load(echoes, visit * WIDTH)
    kept = share_of(echo + echo, table[row + HALF_DECAY])
    store(echoes, visit * WIDTH, share_of(gradient, table[row + LATER]) + kept)
    return share_of(gradient, table[row + NOW]) + echo - table[row + LEAN]


@inline
def _allowance(
    noise: Vector, bits: int, past: np.ndarray, node: int, table: np.ndarray, row: np.uint64
) -> Vector:
    """The largest rise to accept: noise, and a bias for or against each of three past values."""
    first, second, third = past[3 * node], past[3 * node + 1], past[3 * node + 2]
    past[3 * node], past[3 * node + 1], past[3 * node + 2] = bits, first, second
    allowance = share_of(noise, table[row + NOISE]) + table[row + BIAS]
    allowance = where(stored(bits ^ first), allowance + table[row + UNDO_1], allowance)
    allowance = where(stored(bits ^ second), allowance + table[row + UNDO_2], allowance)
    return where(stored(bits ^ third), allowance + table[row + UNDO_3], allowance)


@inline
def _recount(ones: Vector, before: int, after: int) -> Vector:
    ones = where(stored(before), ones - 1, ones)
    return where(stored(after), ones + 1, ones)


def quench(energy: LaneEnergy, x: np.ndarray, sweeps: int) -> None:
    """Set each bit to its better value. A tie goes to 0, which settles a conflict in a set."""
    _quench(energy, energy.uniform or None, x, sweeps)


@lean_kernel
def _quench(energy: LaneEnergy, uniform: float | None, x: np.ndarray, sweeps: int) -> None:
    if uniform is not None:
        ones = count_ones(energy, x)
    for _ in range(sweeps):
        for visit in range(len(x)):
            node: Any = np.uint32(visit)  # as in `sweep`, so that the parts compile once
            if uniform is None:
                x[node] = sparse_gradient(energy, x, node) < 0
            else:
                before = x[node]
                x[node] = lane_gradient(energy, x, ones, node) < 0
                ones = _recount(ones, before, x[node])


@lean_kernel
def drop_conflicts(starts: np.ndarray, targets: np.ndarray, x: np.ndarray) -> None:
    for node in range(len(x)):
        for arc in range(np.uint32(starts[node]), np.uint32(starts[node + 1])):
            x[node] &= ~x[np.uint32(targets[arc])]


def lane_energies(energy: LaneEnergy, x: np.ndarray) -> np.ndarray:
    energies = np.empty(WIDTH, np.float32)
    _sum_energies(energy, energy.uniform or None, x, energies)
    return energies


@lean_kernel
def _sum_energies(
    energy: LaneEnergy, uniform: float | None, x: np.ndarray, energies: np.ndarray
) -> None:
    if uniform is not None:
        ones = count_ones(energy, x)
    twice = repeat(np.float32(0))
    for visit in range(len(x)):
        node: Any = np.uint32(visit)
        if uniform is None:
            gradient = sparse_gradient(energy, x, node)
        else:
            gradient = lane_gradient(energy, x, ones, node)
        twice = where(stored(x[node]), twice + gradient + energy.linear[node], twice)
    store(energies, 0, twice / 2)


@lean_kernel
def copy_lanes(chains: Chains, sources: np.ndarray, targets: np.ndarray) -> None:
    x, past, echoes = chains
    for pair in range(len(sources)):
        source, target = sources[pair], targets[pair]
        for words in x, past:
            for at in range(len(words)):
                words[at] ^= ((words[at] >> source ^ words[at] >> target) & 1) << target
    for first in range(0, len(echoes), WIDTH):
        for pair in range(len(sources)):
            echoes[np.uint64(first + targets[pair])] = echoes[np.uint64(first + sources[pair])]
