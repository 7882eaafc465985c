"""The length of a round trip through all cities. A state lists the cities in the tour's order."""

from typing import TYPE_CHECKING

import numpy as np

from rlnn.base.clock import off_the_clock
from rlnn.base.errors import InputError
from rlnn.base.properties import cached_property
from rlnn.energies.interface import BaseEnergy
from rlnn.energies.metrics import METRICS

if TYPE_CHECKING:
    import torch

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

    def neighbours(self, count: int) -> np.ndarray:
        """For each city, up to `count` other cities that are nearest from it, the nearest first."""
        count, cities = min(count, self.size - 1), np.arange(self.size)[:, None]
        if self.matrix is not None:
            near = np.argpartition(self.matrix, count, axis=1)[:, : count + 1]
            near = np.take_along_axis(near, self.distances(cities, near).argsort(), axis=1)
        else:
            with off_the_clock():
                from scipy.spatial import KDTree
            tree = KDTree(self.coordinates)
            near = tree.query(self.coordinates, range(1, count + 2), p=self.metric.norm)[1]
        # Among repeated points, a city need not come first in its own row, or be in it at all.
        others_first = np.argsort(near == cities, axis=1, kind="stable")[:, :count]
        return np.take_along_axis(near, others_first, axis=1).astype(np.int32)

    def value(self, states: np.ndarray) -> np.ndarray:
        """The length of each tour. The cities lie along the last axis."""
        return self.distances(states, np.roll(states, -1, axis=-1)).sum(axis=-1)

    def rank(self, state: np.ndarray) -> tuple[float, float]:
        return 0.0, float(self.value(state))

    def on(self, device: "torch.device | str", penalty: float) -> "TensorEnergy":
        raise InputError("a tour is solved by the automatic mode")
