"""Flips under weighted clauses, with each bit's gain kept up to date."""

from typing import NamedTuple

import numpy as np

from rlnn.searches.tools import (
    Record,
    accepts,
    any_member,
    below,
    entries_of,
    exclude,
    include,
    keep_if_lower,
    recount,
)
from rlnn.simd.compiling import Index, inline, lean_kernel

SAMPLES, RANDOM_WALK = 15, 100
# Weights are near 1, so a smaller gain than this is a rounding error.
NO_GAIN = 1e-7


class Clauses(NamedTuple):
    """Each entry is 2 × the index of a bit or clause, plus the value that satisfies the clause."""

    starts: np.ndarray
    literals: np.ndarray
    bit_starts: np.ndarray
    occurrences: np.ndarray
    #: In units of the mean soft weight. 0 for a hard clause.
    costs: np.ndarray


class Walk(NamedTuple):
    bits: np.ndarray
    #: The weights by which moves are judged, and how much of them each flip would gain.
    weights: np.ndarray
    gains: np.ndarray
    #: For each clause, the number of its true literals, and the exclusive or of their bits.
    support: np.ndarray
    flipped_at: np.ndarray
    gaining: np.ndarray
    broken_hard: np.ndarray
    broken_soft: np.ndarray
    record: Record
    stream: np.ndarray


@lean_kernel
def begin(clauses: Clauses, walk: Walk) -> None:
    for clause in range(len(clauses.costs)):
        for entry in entries_of(clauses.starts, clause):
            bit, value = divmod(clauses.literals[entry], 2)
            if walk.bits[bit] == value:
                recount(walk.support, clause, bit, 1)
        if walk.support[clause, 0] == 0:
            _set_broken(clauses, walk, clause, 1)
        elif walk.support[clause, 0] == 1:
            _add_gain(walk, walk.support[clause, 1], -walk.weights[clause])
    if not walk.broken_hard[0]:
        keep_if_lower(walk.record, walk.bits)


@lean_kernel
def search_with_weights(clauses: Clauses, walk: Walk, steps: int, heaviest: float) -> None:
    """Flip a bit that gains. If none does, raise the broken clauses' weights and satisfy one.

    A soft clause's weight rises only while all hard ones hold, up to `heaviest` times its cost.
    """
    stream = walk.stream
    for _ in range(steps):
        chosen = -1
        if walk.gaining[0]:
            for _ in range(min(SAMPLES, 2 * walk.gaining[0] - 1)):
                chosen = _better(walk, chosen, any_member(walk.gaining, stream))
        else:
            broken = walk.broken_hard if walk.broken_hard[0] else walk.broken_soft
            if not broken[0]:
                return
            for place in range(1, broken[0] + 1):
                cost = clauses.costs[broken[place]]
                if not cost or walk.weights[broken[place]] < heaviest * cost:
                    _add_weight(clauses, walk, broken[place], cost or 1.0)
            clause = any_member(broken, stream)
            first, last = clauses.starts[clause], clauses.starts[clause + 1]
            for entry in range(first, last):
                chosen = _better(walk, chosen, clauses.literals[entry] >> 1)
            if not below(stream, RANDOM_WALK):
                chosen = clauses.literals[first + below(stream, last - first)] >> 1
        _flip(clauses, walk, chosen)


@lean_kernel
def anneal(clauses: Clauses, walk: Walk, temperatures: np.ndarray, first: int, tries: int) -> None:
    """Sweep over the bits. After each sweep, raise the weights of the broken hard clauses."""
    bit = first * tries % len(walk.bits)
    for temperature in temperatures:
        for _ in range(tries):
            if accepts(walk.stream, NO_GAIN + temperature / 16 - walk.gains[bit], temperature):
                _flip(clauses, walk, bit)
            bit += 1
            if bit == len(walk.bits):
                bit = 0
                for place in range(1, walk.broken_hard[0] + 1):
                    _add_weight(clauses, walk, walk.broken_hard[place], temperature / 4)


@inline
def _better(walk: Walk, chosen: int, bit: int) -> int:
    """The bit with the larger gain, or else the one that flipped less recently."""
    if chosen < 0 or walk.gains[bit] > walk.gains[chosen] + NO_GAIN:
        return bit
    is_tie = walk.gains[bit] > walk.gains[chosen] - NO_GAIN
    return bit if is_tie and walk.flipped_at[bit] < walk.flipped_at[chosen] else chosen


@inline
def _flip(clauses: Clauses, walk: Walk, bit: int) -> None:
    walk.bits[bit] ^= 1
    walk.flipped_at[bit] = walk.stream[1]
    for entry in entries_of(clauses.bit_starts, bit):
        clause = np.uint32(clauses.occurrences[entry] >> 1)
        change = 1 if clauses.occurrences[entry] & 1 == walk.bits[bit] else -1
        others, other = recount(walk.support, clause, bit, change)
        if others == 0:
            _set_broken(clauses, walk, clause, -change)
        if others <= 1:
            weight = change * walk.weights[clause]
            _add_gain(walk, other if others else bit, weight if others else -weight)
    include(walk.record.changed, bit)
    if not walk.broken_hard[0]:
        keep_if_lower(walk.record, walk.bits)


@inline
def _set_broken(clauses: Clauses, walk: Walk, clause: Index, change: int) -> None:
    broken = walk.broken_soft if clauses.costs[clause] else walk.broken_hard
    if change > 0:
        include(broken, clause)
    else:
        exclude(broken, clause)
    walk.record.costs[0] += change * clauses.costs[clause]
    for entry in entries_of(clauses.starts, clause):
        _add_gain(walk, clauses.literals[entry] >> 1, change * walk.weights[clause])


@inline
def _add_weight(clauses: Clauses, walk: Walk, broken: int, weight: float) -> None:
    walk.weights[broken] += weight
    for entry in entries_of(clauses.starts, broken):
        _add_gain(walk, clauses.literals[entry] >> 1, weight)


@inline
def _add_gain(walk: Walk, bit: int, gain: float) -> None:
    before = walk.gains[bit]
    walk.gains[bit] = after = before + gain
    if after > NO_GAIN >= before:
        include(walk.gaining, bit)
    elif before > NO_GAIN >= after:
        exclude(walk.gaining, bit)
