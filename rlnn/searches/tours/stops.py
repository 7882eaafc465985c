"""The instance that is searched. It has the same best tours as the one that was given."""

from typing import NamedTuple, Self

import numpy as np

from rlnn.base.clock import off_the_clock
from rlnn.base.run import Run
from rlnn.energies.tour import TourEnergy

#: The assignment problem cannot be interrupted, so it is solved only for so many cities.
MOST_ASSIGNED, MOST_PASSES = 1000, 50
# Its work for each entry, and its largest share of the time.
ASSIGNING_COST, ASSIGNING_SHARE = 1e-7, 0.3


class Stops(NamedTuple):
    """A stop is one city, or all the cities at one point."""

    energy: TourEnergy
    #: Each city's stop.
    of_cities: np.ndarray

    @classmethod
    def of(cls, energy: TourEnergy, run: Run) -> Self:
        """Points are numbered along a k-d tree, so that near ones are near in memory too."""
        if energy.matrix is not None:
            matrix = _moderated(energy.matrix)
            matrix = matrix if energy.is_symmetric else _reduced(matrix, run)
            return cls(TourEnergy(matrix=matrix), np.arange(energy.size))
        by_place = np.lexsort(energy.coordinates.T)
        is_first = np.append(True, np.diff(energy.coordinates[by_place], axis=0).any(axis=1))
        distinct = energy.part(by_place[is_first])
        order, of_cities = distinct.tree.indices, np.empty(energy.size, np.int64)
        of_cities[by_place] = _inverse(order)[is_first.cumsum() - 1]
        return cls(distinct.part(order), of_cities)

    def tour_of_cities(self, stops: np.ndarray) -> np.ndarray:
        places = _inverse(stops)[self.of_cities]
        return _inverse(places) if len(places) == len(stops) else places.argsort(kind="stable")

    def tour_of_stops(self, cities: np.ndarray) -> np.ndarray:
        stops = self.of_cities[cities]
        return stops[np.sort(np.unique(stops, return_index=True)[1])]


def _moderated(matrix: np.ndarray) -> np.ndarray:
    """Lower a huge distance that forbids edges, as it would round away the others in a sum.

    It stays large enough that a tour with fewer such edges is always the shorter.
    """
    largest = matrix.max()
    second = matrix.max(where=matrix < largest, initial=0)
    enough = second + len(matrix) * (second - matrix.min())
    return np.minimum(matrix, enough) if 0 < enough < largest else matrix


def _reduced(matrix: np.ndarray, run: Run) -> np.ndarray:
    """Subtract a price for leaving each city and one for entering it, which every tour pays alike.

    Otherwise a city that is costly to enter would be no city's candidate.
    """
    reduced, cost = matrix.astype(np.float64), ASSIGNING_COST * matrix.size
    np.fill_diagonal(reduced, np.inf)
    if len(matrix) <= MOST_ASSIGNED and cost < ASSIGNING_SHARE * run.remaining():
        run.spend(cost)
        reduced -= _entry_prices(reduced)
    reduced -= reduced.min(axis=1, keepdims=True)
    reduced -= reduced.min(axis=0)
    np.fill_diagonal(reduced, 0)
    return reduced


def _entry_prices(matrix: np.ndarray) -> np.ndarray:
    """The columns' dual values in the assignment problem, by Bellman and Ford's method."""
    with off_the_clock():
        from scipy.optimize import linear_sum_assignment
    rows, columns = linear_sum_assignment(matrix)
    detours = (matrix - matrix[rows, columns, None])[_inverse(columns)]
    prices, changed = np.zeros(len(matrix)), rows
    for _ in range(MOST_PASSES):
        offers = (prices[changed, None] + detours[changed]).min(axis=0, initial=0)
        prices, changed = np.minimum(prices, offers), np.flatnonzero(offers < prices)
    return prices


def _inverse(permutation: np.ndarray) -> np.ndarray:
    inverse = np.empty_like(permutation)
    inverse[permutation] = np.arange(len(permutation))
    return inverse
