"""The paper's Algorithm 1 for sets of equal nodes, such as plain independent sets and cliques.

A node in conflict with k members has Δ = penalty × k − worth if it is a member, and the opposite if
not. These two series interleave, so a small whole number, the node's rank, stands for its Δ. Each
step compares ranks, screens the nodes with a random byte each, and works out few probabilities.
"""

import math
from typing import NamedTuple

import numpy as np

from rlnn.problems.packed.rows import Rows, add_rows
from rlnn.simd.bits import (
    aligned_zeros,
    block_count,
    count_bits,
    first_lanes,
    lowest_bit,
    without_lowest_bit,
)
from rlnn.simd.compiling import inline, kernel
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
    quarter,
    repeat,
    smallest,
    store,
    total,
    where,
)
from rlnn.simd.numerics import LOG2_E, exp2, random_bits, random_bytes, uniforms
from rlnn.simd.vector_type import WIDTH

#: A member's rank is BASE + 2k. With k up to MOST_CONFLICTS, ranks fit int16 and beat the padding.
BASE, MOST_CONFLICTS = 21_800, 5_400
# Each lane counts its nodes in int16.
MOST_NODES = WIDTH * (2**15 - 1)
_PLACES = np.arange(WIDTH, dtype=np.int16)


class SetEnergy(NamedTuple):
    """H = the number of conflicts − worth × the number of members."""

    rows: Rows
    #: Whether `rows` holds the pairs that do not conflict.
    complement: bool
    worth: float
    #: The rank of an outsider without conflicts. It is odd, and each conflict takes off 2.
    free_rank: int
    #: Δ rises by this from an even rank to the next, and by 1 over two ranks.
    half_step: float


def set_energy(rows: Rows, complement: bool, worth: float) -> SetEnergy:
    whole, half_step = divmod(2 * float(worth), 1)
    return SetEnergy(rows, complement, float(worth), BASE + 2 * int(whole) + 1, half_step)


class Chains(NamedTuple):
    """A row for each chain. States are bit masks."""

    keys: np.ndarray
    states: np.ndarray
    #: Each node's rank, negative for outsiders, so that a conflict adds 2 to members and outsiders
    #: alike. On a complement, twice the number of members is still to be added.
    marks: np.ndarray
    members: np.ndarray
    conflicts: np.ndarray
    best_states: np.ndarray
    best_energies: np.ndarray


class Scratch(NamedTuple):
    """One thread's working space: the ranks, each lane's highest, and a list of nodes."""

    ranks: np.ndarray
    lane_tops: np.ndarray
    nodes: np.ndarray
    node_ranks: np.ndarray
    signs: np.ndarray


def new_scratch(nodes: int) -> Scratch:
    size = block_count(nodes) * WIDTH
    room = size + WIDTH  # `_list` writes, and `_confirm` reads, past the last node listed
    return Scratch(
        ranks=aligned_zeros(size, np.int16),
        lane_tops=aligned_zeros(WIDTH, np.int16),
        nodes=aligned_zeros(room, np.uint32),
        node_ranks=aligned_zeros(room, np.int16),
        signs=aligned_zeros(size, np.int8),
    )


class Screen(NamedTuple):
    """A node passes if its random byte is at most `limits[gap >> shift]`, with `gap` in ranks."""

    limits: Vector
    shift: int


@kernel
def start(energy: SetEnergy, chains: Chains, scratch: Scratch) -> None:
    """Fill in each chain's row, by flipping the members of its state into an empty set."""
    for chain in range(len(chains.keys)):
        x, count = chains.states[chain], 0
        for node in range(len(energy.rows.starts) - 1):
            chains.marks[chain, node] = -energy.free_rank
        for block in range(len(x)):
            count, x[block] = _list(x[block], block * WIDTH, count, scratch), 0
        _flip(energy, chains, chain, scratch.nodes[:count], scratch.signs)


@kernel
def advance(
    energy: SetEnergy,
    flips: int,
    epsilon: float,
    chains: Chains,
    scratch: Scratch,
    first_step: int,
    temperatures: np.ndarray,
    lowest: np.ndarray,
) -> None:
    """Take a step at each temperature. `lowest` gets the least H before each, and at the end."""
    limits, shifts = _screens(energy, epsilon, temperatures)
    nodes = len(energy.rows.starts) - 1
    for chain in range(len(chains.keys)):
        for step in range(len(temperatures) + 1):
            value = chains.conflicts[chain] - energy.worth * chains.members[chain]
            lowest[step] = min(lowest[step], value)
            if value < chains.best_energies[chain]:
                chains.best_energies[chain] = value
                for block in range(chains.states.shape[1]):
                    chains.best_states[chain, block] = chains.states[chain, block]
            if step == len(temperatures):
                break
            key = random_bits(chains.keys[chain], first_step + step)
            screen = Screen(load(limits, step * TABLE_SIZE), shifts[step])
            _rank(chains.marks[chain], _pending(energy, chains, chain), scratch)
            threshold = _dth_largest(scratch, flips)
            count = _screen(screen, threshold, key, nodes, scratch)
            slope = LOG2_E / (2 * temperatures[step])
            count = _confirm(energy, screen, threshold, slope, epsilon, key, count, scratch)
            _flip(energy, chains, chain, scratch.nodes[:count], scratch.signs)


@kernel
def _screens(
    energy: SetEnergy, epsilon: float, temperatures: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """For each temperature, a `Screen` that passes a node at least as often as it should flip."""
    limits = np.empty(len(temperatures) * TABLE_SIZE + WIDTH, np.int8)
    shifts = np.zeros(len(temperatures), np.int64)
    shortest_step = min(energy.half_step, 1 - energy.half_step)
    places = load(_PLACES, 0)
    for step, temperature in enumerate(temperatures):
        # The table reaches to the gap at which the chance is down to 1 in 256.
        while TABLE_SIZE << shifts[step] < min(4 * temperature * math.log(256), 2**13):
            shifts[step] += 1
        least_fall = _distance(places << shifts[step], shortest_step)
        chances = 1 / (1 + exp2((least_fall - epsilon) * (LOG2_E / (2 * temperature))))
        limit = where(places == 0, 255, minimum(chances * 256, 255))
        store(limits, step * TABLE_SIZE, convert(convert(limit, np.int16) - 128, np.int8))
    return limits, shifts


@inline
def _distance(gap: Vector, first_step: float) -> Vector:
    """How far Δ moves over `gap` ranks in one direction."""
    odd = gap & 1
    return convert(gap - odd, np.float32) * 0.5 + convert(odd, np.float32) * first_step


@inline
def _pending(energy: SetEnergy, chains: Chains, chain: int) -> int:
    return 2 * chains.members[chain] * energy.complement


@inline
def _rank(marks: np.ndarray, pending: int, scratch: Scratch) -> None:
    tops = repeat(np.int16(0))
    for start in range(0, len(scratch.ranks), WIDTH):
        mark = load(marks, start) + pending
        rank = maximum(mark, 0 - mark)
        store(scratch.ranks, start, rank)
        tops = maximum(tops, rank)
    store(scratch.lane_tops, 0, tops)


@inline
def _dth_largest(scratch: Scratch, d: int) -> int:
    """Bisects in widening steps from the d-th largest lane top, which for a small d is often it."""
    tops = load(scratch.lane_tops, 0)
    guess, reach = _dth_lane(tops, d), 0
    low, high = guess if d <= WIDTH else 0, int(largest(tops))
    while low < high:
        middle = min(max((low + high) // 2, guess - reach), guess + reach)
        above = repeat(np.int16(0))
        for start in range(0, len(scratch.ranks), WIDTH):
            above = where(load(scratch.ranks, start) > middle, above + 1, above)
        low, high = (middle + 1, high) if total(convert(above, np.int32)) >= d else (low, middle)
        reach = 2 * reach + 1
    return low


@inline
def _dth_lane(values: Vector, d: int) -> int:
    low, high = int(smallest(values)), int(largest(values))
    while low < high:
        middle = (low + high) // 2
        low, high = (middle + 1, high) if count_bits(values > middle) >= d else (low, middle)
    return low


@inline
def _limit(screen: Screen, gap: Vector) -> Vector:
    place = minimum(maximum(gap, 0) >> screen.shift, TABLE_SIZE - 1)
    return look_up(screen.limits, convert(place, np.int8))


@inline
def _screen(screen: Screen, threshold: int, key: int, nodes: int, scratch: Scratch) -> int:
    """List the nodes that pass, and return their number."""
    count = 0
    for start in range(0, nodes, WIDTH):
        gap = threshold - load(scratch.ranks, start)
        passed = random_bytes(key, start // WIDTH) <= _limit(screen, gap)
        count = _list(passed & first_lanes(nodes - start), start, count, scratch)
    return count


@inline
def _list(mask: int, start: int, count: int, scratch: Scratch) -> int:
    """Four nodes at a time, even if there are none: a mispredicted branch costs more."""
    slot, count = np.uint64(count), count + count_bits(mask)
    while True:
        for _ in range(4):
            node = np.uint64(start + lowest_bit(mask) % WIDTH)
            scratch.nodes[slot], scratch.node_ranks[slot] = node, scratch.ranks[node]
            slot, mask = slot + np.uint64(1), without_lowest_bit(mask)
        if not mask:
            return count


@inline
def _confirm(
    energy: SetEnergy,
    screen: Screen,
    threshold: int,
    slope: float,
    epsilon: float,
    key: int,
    count: int,
    scratch: Scratch,
) -> int:
    """Keep each screened node with its chance to flip, divided by the chance that it passed."""
    kept = 0
    # Each direction has its own step, since float32 loses a tiny one that is taken from 1.
    steps = energy.half_step, 1 - energy.half_step
    step_down, step_up = steps if threshold & 1 else steps[::-1]
    for start in range(0, count, QUARTER):
        gap = threshold - load(scratch.node_ranks, start)
        passing = convert(quarter(_limit(screen, gap)), np.float32) + 129
        below, above = quarter(maximum(gap, 0)), quarter(maximum(0 - gap, 0))
        fall = _distance(below, step_down) - _distance(above, step_up)
        odds = exp2(slope * (fall - epsilon))
        mask = quarter(uniforms(random_bits(key, start))) * passing * (1 + odds) < 256
        mask &= first_lanes(count - start)
        while mask:
            scratch.nodes[np.uint64(kept)] = scratch.nodes[np.uint64(start + lowest_bit(mask))]
            kept += 1
            mask = without_lowest_bit(mask)
    return kept


@inline
def _flip(
    energy: SetEnergy, chains: Chains, chain: int, nodes: np.ndarray, signs: np.ndarray
) -> None:
    """Flip `nodes` at once. The conflicts change by the mean of their counts before and after."""
    marks, x = chains.marks[chain], chains.states[chain]
    jump = BASE + energy.free_rank - 2 * energy.complement
    per_row, pending = 2 - 4 * energy.complement, _pending(energy, chains, chain)
    joined = signed_marks = 0
    for slot in range(len(nodes)):
        node = nodes[slot]
        sign = 1 if marks[node] + pending < 0 else -1
        signed_marks += sign * (marks[node] + pending)
        joined += sign
        marks[node] += sign * jump
        signs[slot] = sign * per_row
        x[node // WIDTH] ^= 1 << node % WIDTH
    add_rows(energy.rows, nodes, signs, marks)
    chains.members[chain] += joined
    pending = _pending(energy, chains, chain)
    for node in nodes:
        signed_marks += abs(marks[node] + pending)
    chains.conflicts[chain] += (signed_marks + joined * (energy.free_rank - BASE)) // 4
