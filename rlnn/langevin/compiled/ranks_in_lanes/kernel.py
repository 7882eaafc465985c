"""The paper's Algorithm 1 for sets of equal nodes, such as plain independent sets and cliques.

A node in conflict with k members has Δ = penalty × k − worth if it is a member, and the opposite if
not. These two series interleave, so a small whole number, the node's rank, stands for its Δ as the
score in `screening`.
"""

from typing import NamedTuple

import numpy as np

from rlnn.langevin.compiled import screening
from rlnn.langevin.compiled.screening import DEEPEST, Chance, Scratch, Screened
from rlnn.problems.packed.row_sums import Rows, add_arcs, add_bit_rows
from rlnn.simd.bits import lowest_bit, without_lowest_bit
from rlnn.simd.compiling import inline, lean_kernel
from rlnn.simd.lanes import (
    QUARTER,
    TABLE_SIZE,
    Vector,
    convert,
    halved,
    load,
    look_up,
    maximum,
    minimum,
    narrowed,
    quarter,
    repeat,
    store,
    where,
)
from rlnn.simd.loops import claim, stay_rolled
from rlnn.simd.numerics import LOG2_E, byte_stream, exp2, random_bits
from rlnn.simd.vector_type import WIDTH

#: A member's rank is BASE + 2k. With k up to MOST_CONFLICTS, ranks fit int16 and beat the padding.
BASE, MOST_CONFLICTS = 21_800, 5_400
LARGEST_SHIFT = 10
MEMBERS, CONFLICTS = range(2)
_PLACES = np.arange(WIDTH, dtype=np.int16)


class SetEnergy(NamedTuple):
    """H = the number of conflicts − worth × the number of members."""

    rows: Rows
    #: 1 if `rows` holds the pairs that do not conflict, and else 0.
    complement: int
    worth: float
    #: The rank of an outsider without conflicts. It is odd, and each conflict takes off 2.
    free_rank: int
    #: Δ rises by this from an even rank to the next, and by 1 over two ranks.
    half_step: float


def set_energy(rows: Rows, complement: bool, worth: float) -> SetEnergy:
    whole, half_step = divmod(2 * float(worth), 1)
    return SetEnergy(rows, int(complement), float(worth), BASE + 2 * int(whole) + 1, half_step)


class Chains(NamedTuple):
    """A row for each chain. States are bit masks."""

    keys: np.ndarray
    states: np.ndarray
    #: Each node's rank, negative for outsiders, so that a conflict adds 2 to members and outsiders
    #: alike.
    marks: np.ndarray
    #: The counts of `MEMBERS` and `CONFLICTS`.
    sums: np.ndarray
    best_states: np.ndarray
    best_energies: np.ndarray


@lean_kernel
def advance(
    energy: SetEnergy,
    flips: int,
    epsilon: float,
    chains: Chains,
    scratch: Scratch,
    first_step: int,
    temperatures: np.ndarray,
    lowest: np.ndarray,
    cursor: np.ndarray,
) -> None:
    """Take a step at each temperature. `lowest` gets the least H before each, and at the end."""
    while True:
        first = claim(cursor, len(scratch.keys))
        if first >= len(chains.keys):
            return
        slots = min(len(scratch.keys), len(chains.keys) - first)
        for slot in range(slots):
            is_new = chains.best_energies[first + slot] == np.inf
            screening.begin(scratch, slot, chains.best_states[first + slot], is_new)
        for step in range(len(temperatures) + 1):
            for slot in range(slots):
                _flip(energy, chains, np.uint64(first + slot), scratch, slot)
            for slot in range(slots):
                chain = np.uint64(first + slot)
                lowest[step] = min(lowest[step], _keep_best(energy, chains, chain))
                scratch.keys[slot] = random_bits(chains.keys[chain], first_step + step)
                _rank(chains.marks[chain], scratch, slot)
            if step < len(temperatures):
                _draw_flips(energy, flips, epsilon, temperatures[step], scratch, slots)
        for slot in range(slots):
            _write_state(chains.marks[first + slot], chains.states[first + slot])


@inline
def _draw_flips(
    energy: SetEnergy, d: int, epsilon: float, temperature: float, scratch: Scratch, slots: int
) -> None:
    slope = LOG2_E / (2 * temperature)
    _bound_thresholds(scratch, slots, d)
    shift = _fill_tables(energy, slope, epsilon, scratch.tables)
    for slot in range(slots):
        _screen(scratch, slot, shift)
    for slot in range(slots):
        screening.find_threshold(scratch, slot, d)
    for slot in range(slots):
        _confirm(energy, Chance(slope, 0.0, -slope * epsilon, 1.0, 1.0), scratch, slot)


@inline
def _keep_best(energy: SetEnergy, chains: Chains, chain: int) -> float:
    value = chains.sums[chain, CONFLICTS] - energy.worth * chains.sums[chain, MEMBERS]
    if value < chains.best_energies[chain]:
        chains.best_energies[chain] = value
        _write_state(chains.marks[chain], chains.best_states[chain])
    return value


@inline
def _write_state(marks: np.ndarray, state: np.ndarray) -> None:
    for block in range(len(state)):
        stay_rolled()
        state[block] = load(marks, block * WIDTH) > BASE - 1


@inline
def _rank(marks: np.ndarray, scratch: Scratch, slot: int) -> None:
    ranks, tops = scratch.scores[slot], scratch.tops[slot]
    for first in range(0, len(tops), WIDTH):
        top, start = repeat(np.int16(0)), first
        while start < len(marks):
            mark = load(marks, start)
            rank = maximum(mark, 0 - mark)
            store(ranks, start, rank)
            top, start = maximum(top, rank), start + len(tops)
        store(tops, first, top)


@inline
def _bound_thresholds(scratch: Scratch, slots: int, d: int) -> None:
    """The d-th highest top, exactly if the tops lie close enough for their depths to be bytes."""
    deepest = 0
    for slot in range(slots):
        least, most = screening.range_of_tops(scratch.tops[slot])
        shift = 0
        while most - least >> shift > DEEPEST:
            shift += 1
        for start in range(0, scratch.tops.shape[1], WIDTH):
            stay_rolled()
            depths = most - load(scratch.tops[slot], start) >> shift
            store(scratch.depths[slot], start, narrowed(depths, scratch.depths))
        scratch.bounds[slot], scratch.strides[slot] = most + 1, 1 << shift
        deepest = max(deepest, most - least >> shift)
    screening.lower_bounds(scratch, slots, d, deepest)


@inline
def _fill_tables(energy: SetEnergy, slope: float, epsilon: float, tables: np.ndarray) -> int:
    """The limits for an even bound and for an odd one, until the chance is down to 1 in 256.

    A node that lies `gap` ranks below the bound has the place `gap + 1 >> shift`. Returns `shift`.
    """
    shift = 0
    while (TABLE_SIZE - 2 << shift) / 2 * slope < 8 and shift < LARGEST_SHIFT:
        shift += 1
    gaps = (quarter(load(_PLACES, 0)) << shift) - 1
    for parity in range(2):
        falls = 0 - _rise(energy, parity, 0 - gaps)
        limits = minimum(256 / (1 + exp2((falls - epsilon) * slope)) + 0.01, 255)
        limits = convert(where(gaps < 0, 255, limits), np.int32)
        store(tables, parity * TABLE_SIZE, convert(limits - 128, np.int8))
    return shift


@inline
def _rise(energy: SetEnergy, rank: int, steps: Vector) -> Vector:
    """How far Δ moves over so many ranks. An odd step counts from the nearer whole number."""
    up = 1 - energy.half_step if rank & 1 else energy.half_step
    nearer = int(up > 0.5)  # or float32 would lose a tiny step down
    wholes = convert(halved(steps + nearer, 1), np.float32)
    return wholes + convert(steps & 1, np.float32) * (up - nearer)


@inline
def _screen(scratch: Scratch, slot: int, shift: int) -> None:
    bound = int(scratch.bounds[slot])
    table = load(scratch.tables, (bound & 1) * TABLE_SIZE)
    screened = Screened(byte_stream(scratch.keys[slot]), 0, 0)
    for block in range(len(scratch.in_use)):
        stay_rolled()
        gaps = bound + 1 - load(scratch.scores[slot], block * WIDTH)
        places = narrowed(halved(gaps, shift), scratch.tables)
        limits = look_up(table, minimum(maximum(places, 0), TABLE_SIZE - 1))
        screened = screening.screen(scratch, screened, block, limits)
    screening.list_candidates(scratch, slot, screened.nodes)


@inline
def _confirm(energy: SetEnergy, chance: Chance, scratch: Scratch, slot: int) -> None:
    threshold = int(scratch.thresholds[slot])
    for start in range(0, scratch.counts[slot], QUARTER):
        stay_rolled()
        steps = quarter(load(scratch.candidate_scores[slot], start)) - threshold
        screening.confirm(scratch, slot, start, chance, _rise(energy, threshold, steps))


@inline
def _flip(energy: SetEnergy, chains: Chains, chain: int, scratch: Scratch, slot: int) -> None:
    """Flip at once the slot's candidates that were kept.

    The conflicts change by the mean of the nodes' counts before and after.
    """
    marks, jump = chains.marks[chain], BASE + energy.free_rank - 2 * energy.complement
    flips, count, left, rise = scratch.flips, 0, 0, 0
    for word in range(screening.kept_words(scratch, slot)):
        stay_rolled()
        mask = scratch.kept[slot, word]
        while mask:
            node = scratch.candidates[slot, np.uint64(word * WIDTH + lowest_bit(mask))]
            mark = np.int64(marks[node])
            leaves = ~mark >> 63
            marks[node] += (jump ^ leaves) - leaves
            flips.nodes[np.uint64(count)] = node
            flips.undo[np.uint64(count)] = leaves ^ -energy.complement
            count, left, rise = count + 1, left - leaves, rise - abs(mark)
            mask = without_lowest_bit(mask)
    joined = count - 2 * left
    # On a complement a member conflicts with all but its row: an inverse row, without the 1 less.
    if len(energy.rows.bits):
        add_bit_rows(energy.rows.bits, flips, count, left, 1, marks)
    else:
        add_arcs(energy.rows, flips, count, 1, marks)
        for start in range(0, len(marks) * energy.complement, WIDTH):
            store(marks, start, load(marks, start) + 2 * joined)
    chains.sums[chain, MEMBERS] += joined
    for flip in range(count):
        stay_rolled()
        rise += abs(marks[flips.nodes[flip]])
    chains.sums[chain, CONFLICTS] += (rise + joined * (energy.free_rank - BASE)) // 4
