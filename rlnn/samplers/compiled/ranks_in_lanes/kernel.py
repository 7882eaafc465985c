"""The paper's Algorithm 1 for sets of equal nodes, such as plain independent sets and cliques.

A node in conflict with k members has Δ = penalty × k − worth if it is a member, and the opposite if
not. These two series interleave, so a small whole number, the node's rank, stands for its Δ.
"""

import math
from typing import NamedTuple

import numpy as np

from rlnn.energies.packed.row_sums import Flips, Rows, add_arcs, add_bit_rows
from rlnn.energies.packed.rows import INT16_MAX
from rlnn.samplers.compiled import noise
from rlnn.samplers.compiled.scores import (
    Picked,
    Scores,
    dth_least,
    highest,
    next_picked,
    pick,
    pick_new_states,
    step_streams,
)
from rlnn.simd.compiling import Index, inline, lean_kernel
from rlnn.simd.lanes import (
    convert,
    load,
    maximum,
    minimum,
    narrowed,
    repeat,
    share_of,
    store,
    total,
    where,
)
from rlnn.simd.loops import claim, stay_rolled
from rlnn.simd.vector_type import WIDTH

#: A member's rank is BASE + 2k. With k up to MOST_CONFLICTS, ranks fit int16 and beat the padding.
BASE, MOST_CONFLICTS = 21_800, 5_400
#: A logit counts in at most so many parts of 1. When it is hottest, a conflict is worth one.
PARTS = noise.PARTS // 2
HOTTEST = PARTS // 2
#: The largest lean of a tie, and a logit that is beyond all noise. Twice that still fits int16.
MOST_LEAN, SURE = 2 * PARTS, 14 * PARTS
# Each lane counts its nodes in int16.
MOST_NODES = WIDTH * INT16_MAX
#: The threshold is sought among so many ranks at a time.
NEAR = 16
MEMBERS, CONFLICTS = range(2)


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


class Scratch(NamedTuple):
    ranks: Scores
    flipping: Picked
    flips: Flips
    noise_table: np.ndarray


class Heat(NamedTuple):
    """How the logit of a flip rises with the rank, in parts."""

    #: From an even rank to the next, and from an odd one.
    from_even: int
    from_odd: int
    lean: int
    #: The 65536ths of the noise that are in such parts.
    share: int
    #: So many ranks up from an even one, or down from an odd one, a flip is sure or ruled out.
    even_reach: int
    odd_reach: int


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
    ranks = scratch.ranks
    while True:
        first, slots = claim(cursor, len(chains.keys), len(ranks.bounds))
        if not slots:
            return
        taken = slice(first, first + slots)
        keys = chains.keys[taken]
        pick_new_states(scratch.flipping, chains.best_states[taken], chains.best_energies[taken])
        for step in range(len(temperatures) + 1):
            for slot in range(slots):
                _flip(energy, chains, np.uint64(first + slot), scratch, slot)
            for slot in range(slots):
                chain = np.uint64(first + slot)
                lowest[step] = min(lowest[step], _keep_best(energy, chains, chain))
                _rank(chains.marks[chain], ranks.values[slot], ranks.tops[slot])
            if step == len(temperatures):
                break
            heat = _heat(energy.half_step, temperatures[step], epsilon)
            for slot in range(slots):
                ranks.bounds[slot] = _bound_threshold(ranks.tops[slot], ranks.depths[slot], flips)
            for slot in range(slots):
                ranks.bounds[slot] = _dth_highest(ranks.values[slot], flips, ranks.bounds[slot])
            for slot in range(slots):
                _draw_flips(heat, step_streams(keys, slot, first_step + step), scratch, slot)
        for slot in range(slots):
            _write_state(chains.marks[first + slot], chains.states[first + slot])


@inline
def _keep_best(energy: SetEnergy, chains: Chains, chain: Index) -> float:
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
def _rank(marks: np.ndarray, ranks: np.ndarray, tops: np.ndarray) -> None:
    for first in range(0, len(tops), WIDTH):
        stay_rolled()
        top, start = repeat(np.int16(0)), first
        while start < len(marks):
            mark = load(marks, start)
            rank = maximum(mark, 0 - mark)
            store(ranks, start, rank)
            top, start = maximum(top, rank), start + len(tops)
        store(tops, first, top)


@inline
def _bound_threshold(tops: np.ndarray, depths: np.ndarray, d: int) -> int:
    """The d-th highest top, which as a rule is the d-th highest rank, and near the highest."""
    most = highest(tops)
    while True:
        for start in range(0, len(tops), WIDTH):
            stay_rolled()
            store(depths, start, narrowed(most - load(tops, start), depths))
        depth = dth_least(depths, d, NEAR)
        if depth < NEAR - 1:
            return most - depth
        most -= depth


@inline
def _dth_highest(ranks: np.ndarray, d: int, low: int) -> int:
    """Bisects in widening steps from `low`, which d ranks reach."""
    high, reach, tries = INT16_MAX, 0, 0
    while low < high:
        middle, above = min((low + high) >> 1, low + reach), repeat(np.int16(0))
        for start in range(0, len(ranks), WIDTH):
            stay_rolled()
            above = where(load(ranks, start) > middle, above + 1, above)
        count = total(above) if len(ranks) <= INT16_MAX else total(convert(above, np.int32))
        low, high = (middle + 1, high) if count >= d else (low, middle)
        reach, tries = (1 << tries >> 1), tries + 1
    return low


@inline
def _heat(half_step: float, temperature: float, epsilon: float) -> Heat:
    """A conflict is worth a whole number of parts, and the noise is scaled to match."""
    exact = PARTS / (2 * temperature)
    per_conflict = max(np.floor(exact), 1.0)
    from_even = int(min(half_step * per_conflict + 0.5, SURE))
    from_odd = int(min((1 - half_step) * per_conflict + 0.5, SURE))
    if per_conflict <= SURE:
        from_odd = int(per_conflict) - from_even
    pairs, rest = divmod(SURE, from_even + from_odd)
    reach = 2 * pairs + (rest > 0)
    lean = int(min(epsilon * per_conflict + 0.5, MOST_LEAN))
    share = min(math.ceil(2**15 * per_conflict / exact), INT16_MAX)
    return Heat(
        from_even, from_odd, lean, share, reach + (from_even < rest), reach + (from_odd < rest)
    )


@inline
def _draw_flips(heat: Heat, streams: tuple[int, int], scratch: Scratch, slot: int) -> None:
    """The products wrap round in int16, but the logit that they add up to fits."""
    threshold = int(scratch.ranks.bounds[slot])
    is_odd, swap = threshold & 1, heat.odd_reach - heat.even_reach
    low = max(threshold - heat.odd_reach + is_odd * swap, 0)
    high = min(threshold + heat.even_reach + is_odd * swap, INT16_MAX)
    per_rank, per_pair = heat.from_even, heat.from_odd - heat.from_even
    offset, row = heat.lean - threshold * per_rank - (threshold >> 1) * per_pair, 0
    stream, ahead = streams
    for block in range(len(scratch.flipping.in_use)):
        stay_rolled()
        ranks = minimum(maximum(load(scratch.ranks.values[slot], block * WIDTH), low), high)
        logits = ranks * per_rank + (ranks >> 1) * per_pair + offset
        ahead = noise.fetch_noise(scratch.noise_table, ahead)
        stream, draws = noise.next_noise(scratch.noise_table, stream)
        row = pick(scratch.flipping, slot, row, block, share_of(draws, heat.share) < logits)
    scratch.flipping.masks[slot, np.uint64(row)] = 0


@inline
def _flip(energy: SetEnergy, chains: Chains, chain: Index, scratch: Scratch, slot: int) -> None:
    """Flip the nodes at once. The conflicts change by the mean of their counts before and after."""
    marks, jump = chains.marks[chain], BASE + energy.free_rank - 2 * energy.complement
    flips, count, left, rise = scratch.flips, 0, 0, 0
    row, mask = 0, scratch.flipping.masks[slot, 0]
    while mask:
        node, row, mask = next_picked(scratch.flipping, slot, row, mask)
        mark = int(marks[np.uint64(node)])
        leaves = ~mark >> 63
        marks[np.uint64(node)] = mark + (jump ^ leaves) - leaves
        flips.nodes[np.uint64(count)] = node
        flips.undo[np.uint64(count)] = leaves ^ -energy.complement
        count, left, rise = count + 1, left - leaves, rise - abs(mark)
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
