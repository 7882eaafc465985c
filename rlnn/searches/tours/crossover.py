"""Edge assembly crossover (Nagata and Kobayashi), in which a tour takes edges from its mate.

The edges in which two tours differ fall into alternating cycles, and each cycle is a move. A move
is made if it lowers the population's free energy: the sum of its lengths, less the temperature
times the entropy of its edges. So a rare edge survives until it has been tried in many tours.
"""

import math
from typing import NamedTuple

import numpy as np

from rlnn.searches.tools import below
from rlnn.searches.tours.exchange import (
    CUTS,
    EFFORT,
    MOST_EDGES,
    NEXT,
    PREVIOUS,
    ROUNDING,
    Exchange,
    Tour,
    begin,
    beside,
    carry_out,
    city_at,
    has_edge,
    merge_subtours,
)
from rlnn.searches.tours.space import Space, distance
from rlnn.simd.compiling import inline, lean_kernel

#: The two tours of a pair.
OWN, MATES = 0, 1
#: The edges of a city are counted in 2 ** SLOT_BITS slots. A few collisions do no harm.
SLOT_BITS = 5
MOST_FAILURES = 100
COMPARING_EFFORT, TRACING_EFFORT = 3, 100
_GOLDEN = 0x9E3779B1


class Population(NamedTuple):
    #: A row for each member, as in a `Tour`. An unused row has an infinite length.
    orders: np.ndarray
    places: np.ndarray
    lengths: np.ndarray
    #: Entry k is the entropy that is lost when a k-th member takes an edge.
    crowding: np.ndarray


class Difference(NamedTuple):
    """The edges that only one tour of a pair has, and a walk that takes them by turns."""

    #: For each city, tour and side: the city that such an edge leads to, or −1.
    edges: np.ndarray
    #: One end of each of the own tour's edges.
    starts: np.ndarray
    #: The walk, and for each city and tour the index at which it left by that tour, or −1.
    path: np.ndarray
    visits: np.ndarray
    cycle: np.ndarray
    #: For the hash of a cycle, how often it has failed since it last succeeded in any member.
    failures: np.ndarray


def new_population(capacity: int, size: int) -> Population:
    orders, places = np.empty((2, capacity, size), np.int32)
    counts = np.arange(2 * capacity + 8)  # both edges of a city may fall into one slot
    crowding = np.diff(counts * np.log(counts.clip(1)), prepend=0)
    return Population(orders, places, np.full(capacity, np.inf), crowding)


def new_counts(size: int) -> np.ndarray:
    return np.zeros(size << SLOT_BITS, np.int16)


def new_difference(size: int) -> Difference:
    shapes = (size, 2, 2), size, 2 * size + 1, (size, 2), 2 * MOST_EDGES
    edges, starts, path, visits, cycle = (np.full(shape, -1, np.int32) for shape in shapes)
    return Difference(
        edges, starts, path, visits, cycle, np.zeros(16 << size.bit_length(), np.int8)
    )


@lean_kernel
def count_edges(space: Space, tour: Tour, counts: np.ndarray) -> float:
    """Add the tour's edges to `counts`, and return its length."""
    length = 0.0
    for city in tour.order:
        other = beside(tour, city, NEXT)
        counts[_slot(space, city, other)] += 1
        length += distance(space, city, other)
    return length


@lean_kernel
def cross(
    space: Space,
    population: Population,
    members: np.ndarray,
    leader: int,
    temperature: float,
    counts: np.ndarray,
    difference: Difference,
    move: Exchange,
    stream: np.ndarray,
    effort: int,
) -> int:
    """Cross each member with the next, until the effort is spent. Returns the number of pairs.

    The `leader` makes only moves that shorten it.
    """
    for pair in range(len(members) - 1):
        if move.counts[EFFORT] >= effort:
            return pair
        member, other = members[pair], members[pair + 1]
        tour = Tour(population.orders[member], population.places[member])
        mate = Tour(population.orders[other], population.places[other])
        heat = 0.0 if member == leader else temperature
        starts = _compare(space, tour, mate, difference)
        move.counts[EFFORT] += COMPARING_EFFORT * len(tour.order) + TRACING_EFFORT * starts
        limit, first = move.counts[EFFORT] + effort, below(stream, starts)
        for index in range(first - starts, first):
            difference.path[0], top = difference.starts[index + starts * (index < 0)], 0
            while True:  # tracing goes on past the limit, since it also clears `difference`
                top, size = _next_cycle(difference, top, stream)
                if not size:
                    break
                if size <= len(difference.cycle) and move.counts[EFFORT] < limit:
                    population.lengths[member] -= _try_cycle(
                        space, tour, difference, size, population, counts, heat, move, stream
                    )
    return len(members) - 1


@inline
def _try_cycle(
    space: Space,
    tour: Tour,
    difference: Difference,
    size: int,
    population: Population,
    counts: np.ndarray,
    temperature: float,
    move: Exchange,
    stream: np.ndarray,
) -> float:
    """Make the move of `difference.cycle` if it is good. Returns how far the length fell."""
    cycle, failures, crowding = difference.cycle[:size], difference.failures, population.crowding
    removed, added, crowded, key = 0.0, 0.0, 0.0, 0
    for index in range(1, size, 2):
        city, old, new = cycle[index], cycle[index - 1], cycle[index + 1 if index + 1 < size else 0]
        removed += distance(space, city, old)
        added += distance(space, city, new)
        crowded += crowding[counts[_slot(space, city, new)] + 1]
        crowded -= crowding[counts[_slot(space, city, old)]]
        key += (city + 1) * (new + 1) * _GOLDEN
    allowed, key = removed - added - temperature * crowded, (key >> 20) & (len(failures) - 1)
    # Most cycles recur in many pairs, and merging their subtours is the costly part.
    if allowed <= 0 or below(stream, 1 + failures[key] // 2) or not begin(move, tour, space, cycle):
        return 0.0
    failures[key] = min(failures[key] + 1, MOST_FAILURES)
    added += merge_subtours(move, tour, space, allowed)
    if added == math.inf:
        return 0.0
    crowded = _recount(space, tour, move, crowding, counts, 1)
    if removed - added - temperature * crowded <= ROUNDING * abs(removed):
        _recount(space, tour, move, crowding, counts, -1)
        return 0.0
    carry_out(move, tour)
    failures[key] = 0
    return removed - added


@inline
def _recount(
    space: Space, tour: Tour, move: Exchange, crowding: np.ndarray, counts: np.ndarray, sign: int
) -> float:
    """Count the move's edges, or with the sign −1 undo that. Returns the entropy that it loses."""
    crowded = 0.0
    for end in range(2 * move.counts[CUTS]):
        city, other_end = city_at(move, tour, end), move.joined[end]
        if end % 2 == NEXT:
            slot = _slot(space, city, city_at(move, tour, end + 1))
            crowded -= crowding[counts[slot]]
            counts[slot] -= sign
        if end < other_end if space.is_symmetric else end % 2 == NEXT:
            slot = _slot(space, city, city_at(move, tour, other_end))
            counts[slot] += sign
            crowded += crowding[counts[slot]]
    return crowded


@inline
def _slot(space: Space, source: int, target: int) -> np.uint32:
    if space.is_symmetric:
        source, target = min(source, target), max(source, target)
    return np.uint32((source << SLOT_BITS) + ((target * _GOLDEN & 0xFFFFFFFF) >> (32 - SLOT_BITS)))


@inline
def _compare(space: Space, tour: Tour, mate: Tour, difference: Difference) -> int:
    """Fill in the `edges` and `starts`. Returns the number of starts.

    With asymmetric distances, the walk takes the mate's edges forwards and its own backwards.
    """
    starts = 0
    for whose in range(2):
        one, other = (tour, mate) if whose == OWN else (mate, tour)
        # This loop has no branch. It lists the edges that are not at adjacent places in `other`.
        found, before = 0, other.places[one.order[-1]]
        for city in one.order:
            place = other.places[np.uint32(city)]
            difference.path[np.uint32(found)] = city
            found += (abs(place - before) if space.is_symmetric else place - before) != 1
            before = place
        for target in difference.path[:found]:
            source = beside(one, target, PREVIOUS)
            if has_edge(space, other, source, target):  # from its last place to its first
                continue
            if whose == MATES or space.is_symmetric:
                difference.edges[source, whose, NEXT] = target
            if whose == OWN or space.is_symmetric:
                difference.edges[target, whose, PREVIOUS] = source
            if whose == OWN:
                difference.starts[starts] = target
                starts += 1
    return starts


@inline
def _next_cycle(difference: Difference, top: int, stream: np.ndarray) -> tuple[int, int]:
    """Walk on from `path[top]` and use up edges, until a cycle closes and is cut off the path.

    Returns the new top and the cycle's size, which is 0 if no edge is left at the path's start.
    """
    edges, path, visits = difference.edges, difference.path, difference.visits
    while True:
        city, whose = np.uint32(path[top]), top & 1
        side = NEXT if edges[city, whose, PREVIOUS] < 0 else PREVIOUS
        if edges[city, whose, side] < 0:
            return 0, 0
        if side == PREVIOUS and edges[city, whose, NEXT] >= 0:
            side = below(stream, 2)
        visits[city, whose], reached = top, edges[city, whose, side]
        edges[city, whose, side] = edges[reached, whose, 1 - side] = -1
        top += 1
        path[top], first = reached, visits[reached, 1 - whose]
        if first >= 0:
            for index in range(first, top):
                visits[path[index], index & 1] = -1
            for index in range(min(top - first, len(difference.cycle))):
                difference.cycle[index] = path[first + (first & 1) + index]  # an own edge first
            return first, top - first
