"""Runs rounds of growing length. Each builds a population of tours, and then anneals it."""

from itertools import permutations

import numpy as np

from rlnn.base.best import Best
from rlnn.base.run import Run
from rlnn.energies.tour import TourEnergy
from rlnn.searches.schedules import growing_rounds
from rlnn.searches.tours.candidates import find_candidates
from rlnn.searches.tours.crossover import new_counts, new_population
from rlnn.searches.tours.space import Space, space_of
from rlnn.searches.tours.stops import Stops
from rlnn.searches.tours.worker import Worker

#: Up to this many stops, all tours are tried.
MOST_ENUMERATED = 8
#: The first round's seconds for each stop, and the factor by which rounds grow.
SHORTEST_ROUND, GROWTH = 1e-4, 8
#: The share of a round in which members are built. So the budget sets their number.
BUILDING_SHARE = 0.25
#: The most members, and the most stops in all their tours together.
MOST_MEMBERS, MOST_ENTRIES = 600, 25_000_000
#: Each thread has about 160 bytes for each stop, so this limits threads times stops.
MOST_THREAD_ENTRIES = 2_500_000
#: A thread crosses a group of at least this many members, with this many stops in all.
SMALLEST_GROUP, FEWEST_GROUP_ENTRIES = 4, 10_000
#: The first temperature, in the units of `_typical_detour`.
HOTTEST = 0.5
# The work of the set-up for each city, and of a generation's bookkeeping for each stop and thread.
SET_UP_COST, COUNTING_COST = 1e-6, 1e-8


def search(energy: TourEnergy, best: Best, run: Run) -> None:
    if energy.size <= MOST_ENUMERATED:
        best.offer(_shortest_of_all(energy))
        best.prove()
        return
    stops = Stops.of(energy, run)
    run.spend(SET_UP_COST * energy.size)
    if stops.energy.size <= MOST_ENUMERATED:
        best.offer(stops.tour_of_cities(_shortest_of_all(stops.energy)))
        return
    best.offer(stops.tour_of_cities(np.arange(stops.energy.size)))
    candidates = find_candidates(stops.energy, run)
    if candidates is None or not best.remaining():
        return
    space = space_of(stops.energy, candidates)
    threads = min(run.threads, max(MOST_THREAD_ENTRIES // len(candidates), 2))
    workers = [Worker(space, best, number) for number in range(threads)]
    for number, seconds in enumerate(growing_rounds(run, SHORTEST_ROUND * len(candidates), GROWTH)):
        if not best.remaining():
            return
        start = stops.tour_of_stops(best.state) if number or best.is_warm else None
        _Round(stops, space, workers, best).run(start, min(seconds, best.remaining()))


class _Round:
    def __init__(self, stops: Stops, space: Space, workers: list[Worker], best: Best) -> None:
        self.stops, self.workers, self.best, size = stops, workers, best, stops.energy.size
        self.hottest = HOTTEST * _typical_detour(space)
        self.capacity = max(min(MOST_MEMBERS, MOST_ENTRIES // size), SMALLEST_GROUP)
        self.population = new_population(self.capacity, size)
        #: The length of the shortest member that has been offered.
        self.offered = np.inf

    def run(self, start: np.ndarray | None, seconds: float) -> None:
        """If there is a `start`, the first member descends from it."""
        run = self.best.run
        until, end = run.now() + BUILDING_SHARE * seconds, run.now() + seconds
        builders = range(min(len(self.workers), self.capacity))
        run.in_parallel(lambda thread: self._build(thread, start, until), builders)
        members = np.flatnonzero(self.population.lengths < np.inf)
        counts = new_counts(size := self.stops.energy.size)
        for thread in builders:
            counts += self.workers[thread].counts
        threads = min(len(members) // SMALLEST_GROUP, len(members) * size // FEWEST_GROUP_ENTRIES)
        workers = self.workers[: max(threads, 1)]
        begun = run.now()
        while self.best.remaining() and (now := run.now()) < end:
            temperature = self.hottest * ((end - now) / (end - begun)) ** 2
            groups = np.array_split(workers[0].rng.permutation(members), len(workers))
            self._cross(workers, groups, counts, temperature)

    def _build(self, thread: int, start: np.ndarray | None, until: float) -> None:
        worker, run = self.workers[thread], self.best.run
        worker.counts[:], lengths, shortest = 0, self.population.lengths, np.inf
        for built, member in enumerate(range(thread, self.capacity, len(self.workers))):
            has_enough = built * len(self.workers) >= SMALLEST_GROUP and run.now() >= until
            if has_enough or not worker.has_time():
                return
            worker.build(self.population, member, None if member else start)
            if lengths[member] < shortest:
                shortest = lengths[member]
                self._offer(member)

    def _cross(
        self,
        workers: list[Worker],
        groups: list[np.ndarray],
        counts: np.ndarray,
        temperature: float,
    ) -> None:
        """One generation. No thread reads another's group, and their counts are added up after."""
        population, run = self.population, self.best.run
        leader = int(population.lengths.argmin())

        def cross(thread: int) -> None:
            workers[thread].counts[:] = counts
            workers[thread].cross(population, groups[thread], leader, temperature)

        run.in_parallel(cross, range(len(workers)))
        counts += sum(worker.counts - counts for worker in workers)
        run.spend(COUNTING_COST * self.stops.energy.size * len(workers))
        self._offer(int(population.lengths.argmin()))

    def _offer(self, member: int) -> None:
        self.best.run.wait_turn()
        if self.population.lengths[member] < self.offered:
            self.offered = self.population.lengths[member]
            self.best.offer(self.stops.tour_of_cities(self.population.orders[member]))
        self.best.report()


def _shortest_of_all(energy: TourEnergy) -> np.ndarray:
    tours = np.array([(0, *rest) for rest in permutations(range(1, energy.size))])
    return tours[energy.value(tours).argmin()]


def _typical_detour(space: Space) -> float:
    """How much farther a city's candidates are than its nearest. Outlying cities count less."""
    is_counted = space.lengths < space.lengths.max()  # the largest may stand for forbidden edges
    detours = np.where(is_counted, space.lengths - space.lengths[:, :1], 0).mean(axis=1)
    return float(detours.clip(max=np.quantile(detours, 0.9)).mean() or detours.mean())
