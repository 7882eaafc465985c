"""The ways to measure the distance between two points."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

#: The Earth's mean radius in kilometres, and the radius that TSPLIB takes.
EARTH_RADIUS, TSPLIB_RADIUS = 6371.0088, 6378.388


def nearest(lengths: np.ndarray) -> np.ndarray:
    """Halves are rounded up, as in TSPLIB."""
    return np.floor(lengths + 0.5)


def next_whole(lengths: np.ndarray) -> np.ndarray:
    return np.floor(lengths + 1)


class Metric(NamedTuple):
    #: The p of the p-norm: 1, 2 or infinity.
    norm: float = 2
    rounding: Callable[[np.ndarray], np.ndarray] | None = None
    #: The sum of squares is divided by this.
    divisor: float = 1
    #: If it is positive, points are (latitude, longitude) in degrees on a sphere of this radius.
    radius: float = 0

    def coordinates(self, points: np.ndarray) -> np.ndarray:
        """Cartesian coordinates, in which near points are near by `norm`."""
        if not self.radius:
            return points
        latitude, longitude = np.radians(points).T
        ring = np.cos(latitude)
        axes = ring * np.cos(longitude), ring * np.sin(longitude), np.sin(latitude)
        return self.radius * np.column_stack(axes)

    def lengths(self, differences: np.ndarray) -> np.ndarray:
        """The distances for differences of `coordinates`, which lie along the last axis."""
        if self.norm == 2:
            lengths = np.sqrt(np.einsum("...i,...i", differences, differences) / self.divisor)
        else:
            lengths = np.linalg.norm(differences, self.norm, axis=-1)
        if diameter := 2 * self.radius:
            lengths = diameter * np.arcsin(np.minimum(lengths / diameter, 1))
        return self.rounding(lengths) if self.rounding else lengths


#: The names in capitals are TSPLIB's.
METRICS = {
    "euclidean": Metric(),
    "manhattan": Metric(1),
    "great-circle": Metric(radius=EARTH_RADIUS),
    "EUC_2D": Metric(2, nearest),
    "EUC_3D": Metric(2, nearest),
    "MAN_2D": Metric(1, nearest),
    "MAN_3D": Metric(1, nearest),
    "MAX_2D": Metric(math.inf, nearest),
    "MAX_3D": Metric(math.inf, nearest),
    "CEIL_2D": Metric(2, np.ceil),
    "ATT": Metric(2, np.ceil, divisor=10),
    "GEO": Metric(2, next_whole, radius=TSPLIB_RADIUS),
}
