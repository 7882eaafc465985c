"""The length of a round trip through all cities. A state lists the cities in the tour's order."""

from typing import TYPE_CHECKING

import numpy as np

from rlnn.base.clock import off_the_clock
from rlnn.base.properties import cached_property
from rlnn.energies.interface import BaseEnergy
from rlnn.energies.metrics import METRICS

if TYPE_CHECKING:
    import torch
    from scipy.spatial import KDTree

    from rlnn.energies.tensors.interface import TensorEnergy


class TourEnergy(BaseEnergy):
    """The distances are those of `matrix`, from row to column, or else those between `points`."""

    def __init__(
        self,
        points: np.ndarray | None = None,
        metric: str = "euclidean",
        matrix: np.ndarray | None = None,
    ) -> None:
        self.matrix, self.metric = matrix, METRICS[metric]
        #: A row for each city. With a matrix the rows are empty.
        self.coordinates: np.ndarray
        if matrix is not None:
            self.coordinates = np.zeros((len(matrix), 0))
        else:
            self.coordinates = self.metric.coordinates(np.asarray(points, np.float64))

    @property
    def size(self) -> int:
        return len(self.coordinates)

    @property
    def measuring_cost(self) -> float:
        """The work of `rank`."""
        return 5e-8 * self.size

    @cached_property
    def is_symmetric(self) -> bool:
        return self.matrix is None or np.array_equal(self.matrix, self.matrix.T)

    def distances(self, sources: np.ndarray, targets: np.ndarray) -> np.ndarray:
        """From each source to its target. The two arrays of cities are broadcast."""
        if self.matrix is not None:
            lengths = self.matrix[sources, targets]
        else:
            starts, ends = (self.coordinates.take(end, axis=0) for end in (sources, targets))
            lengths = self.metric.lengths(starts - ends)
        return np.where(sources == targets, 0.0, lengths)

    @cached_property
    def tree(self) -> "KDTree":
        with off_the_clock():
            from scipy.spatial import KDTree
        return KDTree(self.coordinates)

    def part(self, cities: np.ndarray) -> "TourEnergy":
        """The energy of these points alone, numbered in this order."""
        part = TourEnergy(self.coordinates[cities])
        part.metric = self.metric
        return part

    def neighbours(self, count: int, cities: np.ndarray | None = None) -> np.ndarray:
        """For all cities or the given ones, up to `count` others by their distance from it."""
        count = min(count, self.size - 1)
        cities = np.arange(self.size) if cities is None else cities
        if self.matrix is not None:
            near = np.argpartition(self.matrix[cities], count, axis=1)[:, : count + 1]
            by_distance = self.distances(cities[:, None], near).argsort()
            near = np.take_along_axis(near, by_distance, axis=1)
        else:
            ranks = range(1, count + 2)
            near = self.tree.query(self.coordinates[cities], ranks, p=self.metric.norm)[1]
        # Among repeated points, a city need not come first in its own row, or be in it at all.
        others_first = np.argsort(near == cities[:, None], axis=1, kind="stable")[:, :count]
        return np.take_along_axis(near, others_first, axis=1).astype(np.int32)

    def value(self, states: np.ndarray) -> np.ndarray:
        """The length of each tour. The cities lie along the last axis."""
        return self.distances(states, np.roll(states, -1, axis=-1)).sum(axis=-1)

    def rank(self, state: np.ndarray) -> tuple[float, float]:
        return 0.0, float(self.value(state))

    def decoding_seconds(self, count: int) -> float:
        """It is not timed, since most of it goes to listing the labels."""
        return self.measuring_cost * (count + 16)

    def on(self, device: "torch.device | str", penalty: float) -> "TensorEnergy":
        with off_the_clock():
            from rlnn.energies.tensors.tour import TorchTour
        return TorchTour(self, device)
