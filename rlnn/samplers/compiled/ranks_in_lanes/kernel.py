"""The paper's Algorithm 1 for unweighted node sets, such as independent sets and cliques.

A node in conflict with k members has Δ = penalty × k − worth if it is a member, and −Δ if it is an
outsider. So Δ takes few values, and its position among them, the node's rank, can stand for it.
Members have even ranks and outsiders odd ones.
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

#: A member's rank is BASE + 2k. Up to MOST_CONFLICTS, ranks fit int16 and exceed the padding's.
BASE, MOST_CONFLICTS = 21_800, 5_400
#: The largest fixed-point scale of logits. At the highest temperature, a conflict adds 1 to one.
PARTS = noise.PARTS // 2
HOTTEST = PARTS // 2
#: The largest logit of a tie, and a logit that exceeds all noise. Twice the latter fits int16.
MOST_SHIFT, SURE = 2 * PARTS, 14 * PARTS
# Each lane counts its nodes in int16.
MOST_NODES = WIDTH * INT16_MAX
#: The search for the threshold covers this many ranks at a time.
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
    """A row for each chain. `keys` seed the random streams, and `best_states` are bit masks."""

    keys: np.ndarray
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


class Scale(NamedTuple):
    """How a flip's fixed-point logit depends on the rank, at one temperature."""

    #: Its rise from an even rank to the next, and from an odd one.
    from_even: int
    from_odd: int
    #: Its value at the threshold, which comes from ε.
    shift: int
    #: The factor, in 65536ths, that brings the noise to the same scale.
    share: int
    #: This many ranks above an even threshold a flip is certain, and below an odd one impossible.
    #: `odd_reach` is for the other two cases.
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
    """Take a step at each temperature. `layout.Advance` describes the last four arguments."""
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
                _rank(chains.marks[chain], ranks.values[slot], ranks.maxima[slot])
            if step == len(temperatures):
                break
            scale = _scale(energy.half_step, temperatures[step], epsilon)
            for slot in range(slots):
                ranks.bounds[slot] = _bound_threshold(ranks.maxima[slot], ranks.gaps[slot], flips)
            for slot in range(slots):
                ranks.bounds[slot] = _dth_highest(ranks.values[slot], flips, ranks.bounds[slot])
            for slot in range(slots):
                _draw_flips(scale, step_streams(keys, slot, first_step + step), scratch, slot)


@inline
def _keep_best(energy: SetEnergy, chains: Chains, chain: Index) -> float:
    value = chains.sums[chain, CONFLICTS] - energy.worth * chains.sums[chain, MEMBERS]
    if value < chains.best_energies[chain]:
        chains.best_energies[chain] = value
        marks, best = chains.marks[chain], chains.best_states[chain]
        for block in range(len(best)):
            stay_rolled()
            best[block] = load(marks, block * WIDTH) > BASE - 1
    return value


@inline
def _rank(marks: np.ndarray, ranks: np.ndarray, maxima: np.ndarray) -> None:
    for first in range(0, len(maxima), WIDTH):
        stay_rolled()
        top, start = repeat(np.int16(0)), first
        while start < len(marks):
            mark = load(marks, start)
            rank = maximum(mark, 0 - mark)
            store(ranks, start, rank)
            top, start = maximum(top, rank), start + len(maxima)
        store(maxima, first, top)


@inline
def _bound_threshold(maxima: np.ndarray, gaps: np.ndarray, d: int) -> int:
    """The d-th highest lane maximum. It bounds the d-th highest rank, and usually equals it."""
    most = highest(maxima)
    while True:
        for start in range(0, len(maxima), WIDTH):
            stay_rolled()
            store(gaps, start, narrowed(most - load(maxima, start), gaps))
        gap = dth_least(gaps, d, NEAR)
        if gap < NEAR - 1:
            return most - gap
        most -= gap


@inline
def _dth_highest(ranks: np.ndarray, d: int, low: int) -> int:
    """The d-th highest rank, by an exponential search upwards from its lower bound `low`."""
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
def _scale(half_step: float, temperature: float, epsilon: float) -> Scale:
    """Round a conflict's logit to an integer, and scale the noise to make up for the rounding."""
    exact = PARTS / (2 * temperature)
    per_conflict = max(np.floor(exact), 1.0)
    from_even = int(min(half_step * per_conflict + 0.5, SURE))
    from_odd = int(min((1 - half_step) * per_conflict + 0.5, SURE))
    if per_conflict <= SURE:
        from_odd = int(per_conflict) - from_even
    pairs, rest = divmod(SURE, from_even + from_odd)
    reach = 2 * pairs + (rest > 0)
    shift = int(min(epsilon * per_conflict + 0.5, MOST_SHIFT))
    share = min(math.ceil(2**15 * per_conflict / exact), INT16_MAX)
    return Scale(
        from_even, from_odd, shift, share, reach + (from_even < rest), reach + (from_odd < rest)
    )


@inline
def _draw_flips(scale: Scale, streams: tuple[int, int], scratch: Scratch, slot: int) -> None:
    """Pick the nodes to flip. The products may overflow int16, but their sum, the logit, fits."""
    threshold = int(scratch.ranks.bounds[slot])
    is_odd, swap = threshold & 1, scale.odd_reach - scale.even_reach
    low = max(threshold - scale.odd_reach + is_odd * swap, 0)
    high = min(threshold + scale.even_reach + is_odd * swap, INT16_MAX)
    per_rank, per_pair = scale.from_even, scale.from_odd - scale.from_even
    offset, row = scale.shift - threshold * per_rank - (threshold >> 1) * per_pair, 0
    stream, ahead = streams
    for block in range(len(scratch.flipping.in_use)):
        stay_rolled()
        ranks = minimum(maximum(load(scratch.ranks.values[slot], block * WIDTH), low), high)
        logits = ranks * per_rank + (ranks >> 1) * per_pair + offset
        ahead = noise.fetch_noise(scratch.noise_table, ahead)
        stream, draws = noise.next_noise(scratch.noise_table, stream)
        row = pick(scratch.flipping, slot, row, block, share_of(draws, scale.share) < logits)
    scratch.flipping.masks[slot, np.uint64(row)] = 0


@inline
def _flip(energy: SetEnergy, chains: Chains, chain: Index, scratch: Scratch, slot: int) -> None:
    """Flip the picked nodes together. Conflicts change by their mean count before and after."""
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
    # On a complement, a new member adds a conflict to all nodes, and its row takes some back.
    # `jump` has already removed its conflict with itself.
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
