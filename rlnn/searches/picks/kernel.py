"""Picks one node in every clique, and changes the picks that clash, that is, share an edge.

A set is what remains once a pick of each clash is left out. The choice of a move follows Rosin's
ULSA, a search for random constraint problems.

A lane is a clique, and each bit of its word is a place in that clique.
"""

from typing import NamedTuple

import numpy as np

from rlnn.simd.bits import first_lanes, lowest_bit, without_lowest_bit
from rlnn.simd.compiling import inline, lean_kernel
from rlnn.simd.lanes import load, store
from rlnn.simd.numerics import random_bits
from rlnn.simd.vector_type import WIDTH

#: The entries of `Picks.tally`. The clock counts moves, and `best` lacks `MISSING` cliques.
CLASHES, CLOCK, MISSING = range(3)
#: The binary digits of a count. An overflow can misguide a move, but never invalidates a set.
DIGITS = 4
MOVES_PER_KICK, MOVES_PER_RANDOM_TIE = 256, 4


class Cliques(NamedTuple):
    """Nodes numbered clique by clique. Each clique ends in a blank, which stands for no node."""

    starts: np.ndarray
    #: Each node's conflicts in the other cliques. A blank conflicts with itself, and so clashes.
    rows: np.ndarray


class Picks(NamedTuple):
    #: Each clique's pick, as a word with one bit.
    chosen: np.ndarray
    #: How many picks each node conflicts with: a row of words for each binary digit.
    counts: np.ndarray
    #: The pairs of cliques whose picks conflict.
    clashes: np.ndarray
    #: When each clique was last moved, and last left out of a set.
    moved: np.ndarray
    left_out: np.ndarray
    #: Each clique's place in the largest set so far, or −1.
    best: np.ndarray
    tally: np.ndarray


@lean_kernel
def mend(graph: Cliques, picks: Picks, moves: int, key: int) -> None:
    """Make this many moves, each at a random clash, or stop once there is none."""
    tally = picks.tally
    for move in range(moves):
        if not tally[CLASHES]:
            return
        bits = random_bits(key, move)
        clash = np.uint32((bits & 0xFFFFFFFF) * tally[CLASHES] >> 32)
        a, b = picks.clashes[clash, 0], picks.clashes[clash, 1]
        # Sometimes a random pick moves. Otherwise picks without a clash could trap the others.
        if not bits >> 48 & (MOVES_PER_KICK - 1):
            a = b = np.uint32((bits & 0xFFFFFFFF) * len(picks.moved) >> 32)
        clique, places = _choose(graph, picks, a, b)
        tally[CLOCK] += 1
        _forget_clashes(picks, clique)
        _repick(graph, picks, clique, _break_tie(places, bits))
        # With more clashes a larger set is too unlikely to be worth checking.
        if tally[CLASHES] < 2 * tally[MISSING]:
            _keep_if_best(picks)


@inline
def _choose(graph: Cliques, picks: Picks, a: np.uint32, b: np.uint32) -> tuple[np.uint32, int]:
    """Which side of a clash moves, and its best places.

    The side that moved less recently does, unless that adds clashes and the other does better. One
    of them moves even for the worse, and never twice in a row, so no temperature is needed.
    """
    older, newer = (a, b) if picks.moved[a] < picks.moved[b] else (b, a)
    rise, places = _best_places(graph, picks, older)
    newer_rise, newer_places = _best_places(graph, picks, newer)
    rested = picks.moved[newer] < picks.tally[CLOCK]
    return (newer, newer_places) if (rise > 0) & (newer_rise < rise) & rested else (older, places)


@inline
def _best_places(graph: Cliques, picks: Picks, clique: np.uint32) -> tuple[int, int]:
    """The least rise in clashes that another pick gives, and where.

    From the highest digit down, the places with a 1 drop out, unless all have one.
    """
    places = first_lanes(graph.starts[clique + 1] - graph.starts[clique]) & ~picks.chosen[clique]
    fewest = 0
    for digit in range(DIGITS):
        lower = places & ~picks.counts[DIGITS - 1 - digit, clique]
        fewest, places = 2 * fewest + (lower == 0), lower or places
    return fewest - _own_count(picks, clique), places


@inline
def _own_count(picks: Picks, clique: np.uint32) -> int:
    count = 0
    for digit in range(DIGITS):
        count += (picks.counts[digit, clique] & picks.chosen[clique] != 0) << digit
    return count


@inline
def _break_tie(places: int, bits: int) -> int:
    """Mostly the first place, which has the fewest conflicts and is likeliest in a large set."""
    skipped = 0 if bits >> 56 & (MOVES_PER_RANDOM_TIE - 1) else bits >> 32
    return lowest_bit(places & skipped or places)


@inline
def _repick(graph: Cliques, picks: Picks, clique: np.uint32, place: int) -> None:
    """Take the old pick's row from the counts and add the new one's, and note its clashes."""
    start, lanes = graph.starts[clique], len(picks.chosen)
    old, new = (start + lowest_bit(picks.chosen[clique])) * lanes, (start + place) * lanes
    picks.chosen[clique], picks.moved[clique] = 1 << place, picks.tally[CLOCK]
    for block in range(lanes // WIDTH):
        first = block * WIDTH
        freed, blocked = load(graph.rows, old + first), load(graph.rows, new + first)
        rivals = ~(blocked & load(picks.chosen, first) == 0)
        # One ripple carry does both: an increment carries past a 1, and a decrement past a 0.
        carry = freed ^ blocked
        for digit in range(DIGITS):
            before = load(picks.counts, digit * lanes + first)
            store(picks.counts, digit * lanes + first, before ^ carry)
            carry = carry & (before ^ freed)
        _note_clashes(picks, clique, first, rivals)


@inline
def _forget_clashes(picks: Picks, clique: np.uint32) -> None:
    """Copies every clash and counts only those that stay, since a branch would be mispredicted."""
    clashes, kept = picks.clashes, 0
    for clash in range(picks.tally[CLASHES]):
        a, b = clashes[clash, 0], clashes[clash, 1]
        clashes[np.uint32(kept), 0], clashes[np.uint32(kept), 1] = a, b
        kept += (a != clique) & (b != clique)
    picks.tally[CLASHES] = kept


@inline
def _note_clashes(picks: Picks, clique: np.uint32, first: int, rivals: int) -> None:
    while rivals:
        row = np.uint32(picks.tally[CLASHES])
        picks.clashes[row, 0], picks.clashes[row, 1] = clique, first + lowest_bit(rivals)
        picks.tally[CLASHES] += 1
        rivals = without_lowest_bit(rivals)


@inline
def _keep_if_best(picks: Picks) -> None:
    """Form a set by dropping from each clash the pick with more clashes. Keep it if it is best."""
    now, left_out, missing = picks.tally[CLOCK], picks.left_out, 0
    for clash in range(picks.tally[CLASHES]):
        a, b = picks.clashes[clash, 0], picks.clashes[clash, 1]
        if (left_out[a] != now) & (left_out[b] != now):
            left_out[a if _own_count(picks, a) > _own_count(picks, b) else b] = now
            missing += 1
    if missing < picks.tally[MISSING]:
        picks.tally[MISSING] = missing
        for clique in range(len(left_out)):
            picks.best[clique] = -1 if left_out[clique] == now else lowest_bit(picks.chosen[clique])
