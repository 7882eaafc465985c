"""Sweeps over 64 chains at once, one node after another. A chain is one bit of each node's word."""

from typing import NamedTuple

import numpy as np

from rlnn.searches.population.packing import Packed
from rlnn.simd.compiling import Index, inline, lean_kernel
from rlnn.simd.lanes import Vector, halved, load, repeat, share_of, store, where
from rlnn.simd.loops import stay_rolled
from rlnn.simd.numerics import random_bits
from rlnn.simd.vector_type import WIDTH
from rlnn.simd.words import LANE_OF_BIT, TALLY_LIMIT, counts_in, tally, to_mask, to_word

#: A sweep takes its noise from a window of 2¹¹ draws, which stays in the first cache.
WINDOW_BITS = 11
WINDOW = 2**WINDOW_BITS + WIDTH
#: Gradients are halved this often, so that the other terms can be added without overflow.
HALVINGS = 2
# Indices are unsigned, which spares Numba's check for negative ones.
ONE, TWO, THREE = np.arange(1, 4, dtype=np.uint64)


class Chains(NamedTuple):
    #: Each node's word.
    x: np.ndarray
    #: Each row's word before its last visit, and for a rule with memory before two more visits.
    past: np.ndarray
    #: What earlier gradients add to each row's next one, in each lane. Empty without memory.
    echoes: np.ndarray


@lean_kernel
def sweep(
    energy: Packed,
    uniform: float | None,
    chains: Chains,
    class_starts: np.ndarray,
    tables: np.ndarray,
    exponentials: np.ndarray,
    stages: np.ndarray,
    key: int,
) -> None:
    """Visit every node under each stage's table, and flip it if the rise is within an allowance.

    Under the plain rule this is Metropolis' test. A `uniform` of None compiles its work away.
    """
    x, past, echoes = chains  # without memory, `second` and `third` are not used
    last, second, third = past[0], past[len(past) // 2], past[-1]
    ones = _count_ones(energy, uniform, x)
    for stage in stages:
        key = random_bits(key, 1)
        window, draw = np.uint64(key % (len(exponentials) - WINDOW)), np.uint64(key)
        for group in range(len(class_starts) - 1):
            terms = tables[stage, group]  # read once for each class, in the order of `tabulate`
            scale, lean, spread, bias, undo_1 = terms[0], terms[1], terms[2], terms[3], terms[4]
            undo_2, undo_3 = terms[5], terms[6]
            withheld, later, half_decay = terms[7], terms[8], terms[9]
            for row in range(np.uint64(class_starts[group]), np.uint64(class_starts[group + 1])):
                node = np.uint32(energy.nodes[row])
                before = x[node]
                gradient = _gradient(energy, uniform, x, ones, row, scale)
                felt = halved(gradient, HALVINGS) - lean
                felt = where(to_mask(last[row]), felt - undo_1, felt)
                if len(echoes):
                    echo = load(echoes, row * np.uint64(WIDTH))
                    felt += echo + share_of(gradient, withheld)
                    kept = share_of(echo + echo, half_decay)
                    store(echoes, row * np.uint64(WIDTH), share_of(gradient, later) + kept)
                    felt = where(to_mask(second[row]), felt - undo_2, felt)
                    felt = where(to_mask(third[row]), felt - undo_3, felt)
                    second[row], third[row] = last[row], second[row]
                last[row] = before
                # A place in the window needs only a few good bits, which one multiplication gives.
                draw = draw * np.uint64(6364136223846793005) + ONE
                noise = load(exponentials, window + (draw >> np.uint64(64 - WINDOW_BITS)))
                allowance = share_of(noise, spread) + bias
                x[node] = ~before ^ to_word(where(to_mask(before), 0 - felt, felt) > allowance)
                ones = _recount(uniform, ones, before, x[node])


@inline
def _gradient(
    energy: Packed, uniform: float | None, x: np.ndarray, ones: Vector, row: Index, scale: float
) -> Vector:
    """A node's gradient times `scale`. Summing it afresh is faster than keeping it up to date."""
    arc, end = np.uint64(energy.starts[row]), np.uint64(energy.starts[row + ONE])
    if energy.common_size:
        gradient, step = repeat(energy.lowest[row]) * scale, repeat(energy.common_size) * scale
        while arc < end:
            full = min(arc + np.uint64(TALLY_LIMIT), end)
            gradient += step * _count(energy, x, arc, full)
            arc = full
    else:
        gradient = repeat(energy.linear[row])
        while arc < end:
            is_set = to_mask(x[np.uint32(energy.targets[arc])])
            gradient = where(is_set, gradient + energy.values[arc], gradient)
            arc += ONE
        gradient *= scale
    if uniform is not None:
        gradient += where(to_mask(x[energy.nodes[row]]), ones - 1, ones) * uniform * scale
    return gradient


@inline
def _count(energy: Packed, x: np.ndarray, arc: np.uint64, end: np.uint64) -> Vector:
    """Count the neighbours that are 1 across a positive coupling, or 0 across a negative one."""
    tallies, targets = tally(0), energy.targets
    if energy.has_negatives:
        while arc < end:
            tallies += tally(x[np.uint32(targets[arc])] ^ -(energy.values[arc] < 0))
            arc += ONE
        return counts_in(tallies)
    while arc + TWO < end:
        stay_rolled()
        tallies += tally(x[np.uint32(targets[arc])])
        tallies += tally(x[np.uint32(targets[arc + ONE])])
        tallies += tally(x[np.uint32(targets[arc + TWO])])
        arc += THREE
    if arc < end:
        tallies += tally(x[np.uint32(targets[arc])])
    if arc + ONE < end:
        tallies += tally(x[np.uint32(targets[arc + ONE])])
    return counts_in(tallies)


@inline
def _count_ones(energy: Packed, uniform: float | None, x: np.ndarray) -> Vector:
    ones = repeat(energy.common_size) * 0
    if uniform is not None:
        for word in x:
            ones = where(to_mask(word), ones + 1, ones)
    return ones


@inline
def _recount(uniform: float | None, ones: Vector, before: int, after: int) -> Vector:
    if uniform is not None:
        ones = where(to_mask(before), ones - 1, ones)
        ones = where(to_mask(after), ones + 1, ones)
    return ones


@lean_kernel
def quench(energy: Packed, uniform: float | None, x: np.ndarray, sweeps: int) -> None:
    """Set each bit to its better value. A tie goes to 0, which settles a conflict in a set."""
    ones = _count_ones(energy, uniform, x)
    for _ in range(sweeps):
        for row in range(np.uint64(len(x))):
            node = np.uint32(energy.nodes[row])
            before = x[node]
            x[node] = to_word(_gradient(energy, uniform, x, ones, row, 1) < 0)
            ones = _recount(uniform, ones, before, x[node])


@lean_kernel
def drop_conflicts(starts: np.ndarray, targets: np.ndarray, x: np.ndarray) -> None:
    for node in range(len(x)):
        taken = 0
        for arc in range(np.uint32(starts[node]), np.uint32(starts[node + 1])):
            taken |= x[np.uint32(targets[arc])]
        x[node] &= ~taken


def chain_energies(energy: Packed, uniform: float | None, x: np.ndarray) -> np.ndarray:
    energies = np.empty(WIDTH, np.float32)
    _sum_energies(energy, uniform, x, energies)
    return energies[LANE_OF_BIT]


@lean_kernel
def _sum_energies(
    energy: Packed, uniform: float | None, x: np.ndarray, energies: np.ndarray
) -> None:
    ones, twice = _count_ones(energy, uniform, x), repeat(np.float32(0))
    for row in range(np.uint64(len(x))):
        terms = _gradient(energy, uniform, x, ones, row, 1) + energy.linear[row]
        twice += where(to_mask(x[np.uint32(energy.nodes[row])]), terms, 0)
    store(energies, 0, twice / 2)


def copy_chains(chains: Chains, sources: np.ndarray, targets: np.ndarray) -> None:
    for words in chains.x, chains.past.ravel():
        _copy_bits(words, sources, targets)
    _copy_lanes(chains.echoes, LANE_OF_BIT[sources], LANE_OF_BIT[targets])


@lean_kernel
def _copy_bits(words: np.ndarray, sources: np.ndarray, targets: np.ndarray) -> None:
    for pair in range(len(sources)):
        source, target = sources[pair], targets[pair]
        for at in range(len(words)):
            words[at] ^= ((words[at] >> source ^ words[at] >> target) & 1) << target


@lean_kernel
def _copy_lanes(vectors: np.ndarray, sources: np.ndarray, targets: np.ndarray) -> None:
    for first in range(0, len(vectors), WIDTH):
        for pair in range(len(sources)):
            vectors[np.uint64(first + targets[pair])] = vectors[np.uint64(first + sources[pair])]
