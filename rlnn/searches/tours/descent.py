"""Builds a tour from near neighbours, and shortens it by Lin–Kernighan moves."""

import math
from typing import NamedTuple

import numpy as np

from rlnn.searches.tools import below, exclude, include
from rlnn.searches.tours.exchange import (
    CUTS,
    EFFORT,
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
    smallest_subtour,
)
from rlnn.searches.tours.space import Space, distance
from rlnn.simd.compiling import inline, lean_kernel

#: How many candidates are tried for each edge that a move adds before its last. Deeper moves give
#: better members but fewer, and the crossover gains more from their number.
BREADTHS = 6, 3
#: The same for asymmetric distances, where each candidate gives one choice and not two.
ONE_WAY_BREADTHS = 6, 4, 3, 2, 2
#: A first tour passes over one in so many candidates, so that the members differ.
PASSING = 5
#: How many unvisited points on either side are compared, where all candidates have been visited.
REACH = 50
STEP_EFFORT = 40


class Chain(NamedTuple):
    """The path of a depth-first search for an alternating cycle."""

    cities: np.ndarray
    #: For each depth: the gain so far, the choices that have been tried, and its breadth.
    gains: np.ndarray
    tried: np.ndarray
    breadths: np.ndarray


def new_chain(space: Space) -> Chain:
    breadths = np.array([*(BREADTHS if space.is_symmetric else ONE_WAY_BREADTHS), 0])
    depth = len(breadths)
    return Chain(np.zeros(2 * depth, np.int32), np.zeros(depth), np.zeros_like(breadths), breadths)


@lean_kernel
def walk_to_nearest(space: Space, tour: Tour, ring: np.ndarray, stream: np.ndarray) -> None:
    """Start at a random city, and always go on to a near one that is unvisited.

    `ring` links the unvisited cities in the order of their numbers.
    """
    size = len(tour.order)
    for index in range(size):
        tour.places[index] = -1
        ring[index, NEXT], ring[index, PREVIOUS] = index + 1, index - 1
    ring[size - 1, NEXT], ring[0, PREVIOUS] = 0, size - 1
    city, reach = below(stream, size), size if len(space.matrix) else REACH
    for place in range(size):
        tour.order[place], tour.places[city] = city, place
        after, before = ring[city, NEXT], ring[city, PREVIOUS]
        ring[after, PREVIOUS], ring[before, NEXT] = before, after
        chosen = -1
        for candidate in space.candidates[city]:
            if tour.places[candidate] < 0:
                chosen = candidate
                if below(stream, PASSING):
                    break
        if chosen < 0:
            chosen = _nearest_in_ring(space, ring, city, min(reach, (size - place) // 2))
        city = chosen


@lean_kernel
def descend(
    space: Space, tour: Tour, waiting: np.ndarray, chain: Chain, move: Exchange, effort: int
) -> None:
    """Try moves from the `waiting` cities, until none is left or the effort is spent."""
    while waiting[0] and move.counts[EFFORT] < effort:
        city = waiting[waiting[0]]
        exclude(waiting, city)
        for side in range(NEXT if space.is_symmetric else PREVIOUS, 2):
            chain.cities[0], chain.cities[1] = city, beside(tour, city, side)
            if _find_move(space, tour, chain, move):
                for end in range(2 * move.counts[CUTS]):
                    include(waiting, city_at(move, tour, end))
                carry_out(move, tour)
                break


@inline
def _nearest_in_ring(space: Space, ring: np.ndarray, city: int, reach: int) -> int:
    nearest, shortest = ring[city, NEXT], math.inf
    for side in range(2):
        other = ring[city, side]
        for _ in range(reach):
            length = distance(space, city, other)
            if length < shortest:
                nearest, shortest = other, length
            other = ring[other, side]
    return nearest


@inline
def _find_move(space: Space, tour: Tour, chain: Chain, move: Exchange) -> bool:
    """Extend the chain for as long as it gains, until closing it gives a shorter tour."""
    cities, depth = chain.cities, 0
    chain.gains[0], chain.tried[0] = distance(space, cities[1], cities[0]), 0
    while depth >= 0:
        last, choice = cities[2 * depth + 1], chain.tried[depth]
        rank, side = choice // 2, choice % 2 if space.is_symmetric else PREVIOUS
        if rank >= chain.breadths[depth] or chain.gains[depth] <= space.lengths[last, rank]:
            depth -= 1
            continue
        chain.tried[depth] += 1 if space.is_symmetric else 2
        move.counts[EFFORT] += STEP_EFFORT
        city = space.candidates[last, rank]
        freed = beside(tour, city, side)
        if has_edge(space, tour, last, city):
            continue
        gain = chain.gains[depth] - space.lengths[last, rank] + distance(space, freed, city)
        depth += 1
        cities[2 * depth], cities[2 * depth + 1] = city, freed
        chain.gains[depth], chain.tried[depth] = gain, 0
        if (
            gain - distance(space, freed, cities[0]) > ROUNDING * abs(gain)
            and begin(move, tour, space, cities[: 2 * depth + 2])
            and smallest_subtour(move, tour)[1] == len(tour.order)
        ):
            return True
    return False
