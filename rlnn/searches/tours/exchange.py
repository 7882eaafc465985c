"""A k-opt move: it cuts some edges of a tour, and joins their ends in another way.

A move is given as an alternating cycle, which lists cities t0, t1, t2, ... The edges t1 → t0,
t3 → t2, ... leave the tour, and the edges t1 → t2, t3 → t4, ..., and back to t0, enter it. The
result may fall into subtours, which further cuts can merge. All this is worked out on the
segments between the cuts, and the tour itself changes only in `carry_out`.
"""

import math
from typing import NamedTuple

import numpy as np

from rlnn.searches.tours.space import Space, distance
from rlnn.simd.bits import aligned_zeros
from rlnn.simd.compiling import Index, inline

#: A city's two sides. With asymmetric distances no segment is ever reversed.
NEXT, PREVIOUS = 0, 1
#: The most edges that a cycle may remove. Merging its subtours cuts at most twice as many more.
MOST_EDGES = 200
#: A move is given up if even its smallest subtour has more cities, as each would be scanned.
LARGEST_MERGED = 8000
#: A gain below this share of the removed length may be a rounding error.
ROUNDING = 1e-12
#: The entries of `Exchange.counts`. Effort is in nominal nanoseconds.
CUTS, MARK, EFFORT = 0, 1, 2
CUT_EFFORT, SCAN_EFFORT, MOVE_EFFORT = 40, 25, 1


class Tour(NamedTuple):
    order: np.ndarray
    #: Each city's index in `order`.
    places: np.ndarray


class Exchange(NamedTuple):
    """Cut i has two ends: 2i + NEXT at the city before it, and 2i + PREVIOUS at the city after."""

    counts: np.ndarray
    #: The cuts in the tour's order, and for each place the cut that follows it, or −1.
    ranked: np.ndarray
    cut_after: np.ndarray
    #: For each end: its place, the end that it is joined to, the other end of its segment, and
    #: one end that stands for its whole subtour.
    places: np.ndarray
    joined: np.ndarray
    across: np.ndarray
    subtours: np.ndarray
    #: Room for a list of cities, and a mark for each city.
    listed: np.ndarray
    marks: np.ndarray


def new_exchange(size: int) -> Exchange:
    ranked, places, joined, across, subtours = np.zeros((5, 6 * MOST_EDGES), np.int32)
    cut_after, listed = np.full((2, size), -1, np.int32)
    counts, marks = aligned_zeros(3, np.int64), np.zeros(size, np.int64)
    return Exchange(counts, ranked, cut_after, places, joined, across, subtours, listed, marks)


@inline
def shifted(tour: Tour, place: Index, side: int) -> np.uint32:
    """The place beside `place`."""
    last = len(tour.order) - 1
    if side == NEXT:
        return np.uint32(0 if place == last else place + 1)
    return np.uint32(last if place == 0 else place - 1)


@inline
def beside(tour: Tour, city: int, side: int) -> int:
    return tour.order[shifted(tour, tour.places[np.uint32(city)], side)]


@inline
def has_edge(space: Space, tour: Tour, source: int, target: int) -> bool:
    is_backwards = space.is_symmetric and beside(tour, source, PREVIOUS) == target
    return is_backwards or beside(tour, source, NEXT) == target


@inline
def city_at(move: Exchange, tour: Tour, end: int) -> int:
    return tour.order[np.uint32(move.places[np.uint32(end)])]


@inline
def begin(move: Exchange, tour: Tour, space: Space, cycle: np.ndarray) -> bool:
    """Start a move from an alternating cycle. False if the tour lacks an edge that it removes."""
    for cut in range(move.counts[CUTS]):
        move.cut_after[move.places[2 * cut]] = -1
    move.counts[CUTS] = 0
    first = last = 0
    for edge in range(len(cycle) // 2):
        city, other = cycle[2 * edge], cycle[2 * edge + 1]
        side = NEXT if space.is_symmetric and beside(tour, city, NEXT) == other else PREVIOUS
        end = _end_at(move, tour, city, side)
        if end // 2 != edge or city_at(move, tour, end ^ 1) != other:
            return False
        if edge:
            _join(move, last, end)
        else:
            first = end
        last = end ^ 1
    _join(move, last, first)
    return True


@inline
def smallest_subtour(move: Exchange, tour: Tour) -> tuple[int, int]:
    """One end of the subtour that has the fewest cities, and their number."""
    cuts = move.counts[CUTS]
    move.counts[EFFORT] += CUT_EFFORT * cuts
    before = 2 * move.ranked[cuts - 1] + PREVIOUS
    for rank in range(cuts):
        end = 2 * move.ranked[rank] + NEXT
        move.across[before], move.across[end] = end, before
        move.subtours[before] = move.subtours[end] = -1
        before = end + 1
    smallest, fewest = 0, len(tour.order) + 1
    for first in range(2 * cuts):
        end, size = first, 0
        while move.subtours[end] < 0:
            move.subtours[end] = move.subtours[move.across[end]] = first
            size += _segment_size(move, tour, end)
            end = move.joined[move.across[end]]
        if 0 < size < fewest:
            smallest, fewest = first, size
    return smallest, fewest


@inline
def merge_subtours(move: Exchange, tour: Tour, space: Space, allowed: float) -> float:
    """Join the subtours into one tour. Returns the added length, or infinity from `allowed` on."""
    added = 0.0
    while True:
        first, size = smallest_subtour(move, tour)
        if size == len(tour.order):
            return added
        if size > LARGEST_MERGED:
            return math.inf
        _list_cities(move, tour, first, first)
        added += _merge_listed(move, tour, space, size, allowed - added)
        if added == math.inf:
            return added


@inline
def carry_out(move: Exchange, tour: Tour) -> None:
    """Rewrite the tour, but for its longest segment. The move must leave no subtours."""
    kept, longest = 0, 0
    for cut in range(move.counts[CUTS]):
        size = _segment_size(move, tour, 2 * cut + NEXT)
        if size > longest:
            kept, longest = 2 * cut + NEXT, size
    count = _list_cities(move, tour, move.joined[kept], move.across[kept])
    place = move.places[kept]
    for city in move.listed[:count]:
        place = shifted(tour, place, NEXT)
        tour.order[place], tour.places[np.uint32(city)] = city, place
    move.counts[EFFORT] += MOVE_EFFORT * count


@inline
def _merge_listed(move: Exchange, tour: Tour, space: Space, size: int, allowed: float) -> float:
    """Make the cheapest exchange of an edge of the listed subtour with an edge outside it."""
    move.counts[MARK] += 1
    move.counts[EFFORT] += SCAN_EFFORT * size
    mark, lowest, chosen = move.counts[MARK], allowed, (np.int64(-1), 0, np.int64(0), 0)
    for city in move.listed[:size]:
        move.marks[np.uint32(city)] = mark
    for city in move.listed[:size]:
        is_inner = True  # most cities have no candidate outside, which is quick to see
        for other in space.candidates[np.uint32(city)]:
            is_inner &= move.marks[np.uint32(other)] == mark
        for side in range(0 if is_inner else 1 + space.is_symmetric):
            left = _joined_city(move, tour, city, side)
            saved = distance(space, city, left)
            for rank in range(space.candidates.shape[1]):
                other, opening = space.candidates[city, rank], space.lengths[city, rank] - saved
                if opening >= max(lowest, 0):  # the other two edges seldom make up for it
                    break
                if move.marks[np.uint32(other)] == mark:
                    continue
                for other_side in range(NEXT if space.is_symmetric else PREVIOUS, 2):
                    other_left = _joined_city(move, tour, other, other_side)
                    rise = opening + distance(space, other_left, left)
                    rise -= distance(space, other_left, other)
                    if rise < lowest:
                        lowest, chosen = rise, (np.int64(city), side, np.int64(other), other_side)
    if chosen[0] < 0:
        return math.inf
    end = _end_at(move, tour, chosen[0], chosen[1])
    other_end = _end_at(move, tour, chosen[2], chosen[3])
    _join(move, move.joined[end], move.joined[other_end])
    _join(move, end, other_end)
    return lowest


@inline
def _list_cities(move: Exchange, tour: Tour, end: int, last: int) -> int:
    """List the cities from `end` on, until the end `last` is reached. Returns their number."""
    count = 0
    while True:
        place, side = move.places[end], 1 - (end & 1)
        for _ in range(_segment_size(move, tour, end)):
            move.listed[np.uint32(count)] = tour.order[np.uint32(place)]
            place, count = shifted(tour, place, side), count + 1
        end = move.joined[move.across[end]]
        if end == last:
            return count


@inline
def _segment_size(move: Exchange, tour: Tour, end: int) -> int:
    steps = move.places[move.across[end]] - move.places[end]
    steps = steps if end & 1 == PREVIOUS else -steps
    return 1 + (steps if steps >= 0 else steps + len(tour.order))


@inline
def _edge_place(tour: Tour, city: int | np.int64, side: int) -> np.uint32:
    """The place before the edge on one side of a city."""
    place = tour.places[np.uint32(city)]
    return np.uint32(place) if side == NEXT else shifted(tour, place, PREVIOUS)


@inline
def _joined_city(move: Exchange, tour: Tour, city: int, side: int) -> int:
    """As `beside`, but after the move."""
    cut = move.cut_after[_edge_place(tour, city, side)]
    return beside(tour, city, side) if cut < 0 else city_at(move, tour, move.joined[2 * cut + side])


@inline
def _end_at(move: Exchange, tour: Tour, city: int | np.int64, side: int) -> int:
    """The end on one side of a city. If that edge is still whole, it is cut and joined again."""
    place = _edge_place(tour, city, side)
    if move.cut_after[place] < 0:
        cut = rank = move.counts[CUTS]
        move.counts[CUTS], move.cut_after[place] = cut + 1, cut
        move.places[2 * cut], move.places[2 * cut + 1] = place, shifted(tour, place, NEXT)
        _join(move, 2 * cut, 2 * cut + 1)
        while rank and move.places[2 * move.ranked[rank - 1]] > place:
            move.ranked[rank] = move.ranked[rank - 1]
            rank -= 1
        move.ranked[rank] = cut
    return 2 * move.cut_after[place] + side


@inline
def _join(move: Exchange, end: int, other: int) -> None:
    move.joined[end], move.joined[other] = other, end
