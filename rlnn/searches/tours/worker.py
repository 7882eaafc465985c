"""One thread's memory, and its calls of the kernels."""

import numpy as np

from rlnn.base.best import Best
from rlnn.base.run import STRETCH_SECONDS
from rlnn.searches.tools import fill_set, new_set, new_stream
from rlnn.searches.tours import crossover, descent
from rlnn.searches.tours.crossover import Population
from rlnn.searches.tours.exchange import EFFORT, Tour, new_exchange
from rlnn.searches.tours.space import Space

STRETCH_EFFORT = int(STRETCH_SECONDS * 1e9)
#: For each city, the effort of a first tour and of counting its edges.
BUILDING_EFFORT = 200
LOOKING_SECONDS = 0.003


class Worker:
    def __init__(self, space: Space, best: Best, number: int) -> None:
        self.space, self.best, size = space, best, len(space.candidates)
        self.rng = np.random.default_rng([best.run.seed, number])
        #: How many members have each edge, as far as this thread knows.
        self.counts = crossover.new_counts(size)
        self._stream, self._move = new_stream(self.rng), new_exchange(size)
        self._chain, self._difference = descent.new_chain(space), crossover.new_difference(size)
        self._waiting, self._ring = new_set(size), np.zeros((size, 2), np.int32)
        self._next_look = best.run.now()

    def build(self, population: Population, member: int, start: np.ndarray | None) -> None:
        """Descend from `start`, or from a new tour."""
        tour = Tour(population.orders[member], population.places[member])
        if start is None:
            descent.walk_to_nearest(self.space, tour, self._ring, self._stream)
        else:
            tour.order[:], tour.places[start] = start, np.arange(len(start))
        fill_set(self._waiting, self.rng.permutation(len(tour.order)))
        self._move.counts[EFFORT] += BUILDING_EFFORT * len(tour.order)
        while self._waiting[0] and self.has_time():
            descent.descend(
                self.space, tour, self._waiting, self._chain, self._move, STRETCH_EFFORT
            )
        population.lengths[member] = crossover.count_edges(self.space, tour, self.counts)

    def cross(
        self, population: Population, group: np.ndarray, leader: int, temperature: float
    ) -> None:
        """Cross each member of the group with the next, and the last with the first."""
        members = np.append(group, group[0])
        tools = self.counts, self._difference, self._move, self._stream, STRETCH_EFFORT
        while len(members) > 1 and self.has_time():
            pairs = crossover.cross(self.space, population, members, leader, temperature, *tools)
            members = members[pairs:]

    def has_time(self) -> bool:
        """Count the effort as work. Asking for the time left may mean waiting for other threads."""
        run = self.best.run
        run.spend(1e-9 * self._move.counts[EFFORT])
        self._move.counts[EFFORT] = 0
        if run.now() >= self._next_look:
            self.best.report()
            if not (left := self.best.remaining()):
                return False
            self._next_look = run.now() + min(left, LOOKING_SECONDS)
        return True
