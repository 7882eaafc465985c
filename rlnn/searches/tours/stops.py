"""The instance that is searched. It has the same best tours as the one that was given."""

from typing import NamedTuple, Self

import numpy as np

from rlnn.energies.tour import TourEnergy


class Stops(NamedTuple):
    """A stop is one city, or all the cities at one point."""

    energy: TourEnergy
    #: Each city's stop.
    of_cities: np.ndarray

    @classmethod
    def of(cls, energy: TourEnergy) -> Self:
        """Points are numbered along a k-d tree, so that near ones are near in memory too."""
        if energy.matrix is not None:
            searched = energy if energy.is_symmetric else _reduced(energy.matrix)
            return cls(searched, np.arange(energy.size))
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


def _reduced(matrix: np.ndarray) -> TourEnergy:
    """Subtract the cheapest way out of each city and into it, which every tour pays alike.

    Otherwise a city that is far from all others would be no city's candidate.
    """
    reduced = matrix.astype(np.float64)
    np.fill_diagonal(reduced, np.inf)
    reduced -= reduced.min(axis=1, keepdims=True)
    reduced -= reduced.min(axis=0)
    np.fill_diagonal(reduced, 0)
    return TourEnergy(matrix=reduced)


def _inverse(permutation: np.ndarray) -> np.ndarray:
    inverse = np.empty_like(permutation)
    inverse[permutation] = np.arange(len(permutation))
    return inverse
