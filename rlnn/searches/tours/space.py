"""The distances in the form that the kernels read."""

import math
from typing import NamedTuple

import numpy as np

from rlnn.energies.metrics import nearest, next_whole
from rlnn.energies.tour import TourEnergy
from rlnn.simd.compiling import inline

# Each way to round is the floor of a sum. 0 stands for no rounding.
_ADDED_BEFORE_FLOOR: dict[object, float] = {
    None: 0.0,
    nearest: 0.5,
    np.ceil: 1 - 1e-9,
    next_whole: 1.0,
}


class Space(NamedTuple):
    #: Empty if the distances are those of the `coordinates`, which have three columns.
    matrix: np.ndarray
    coordinates: np.ndarray
    norm: float
    diameter: float
    added_before_floor: float
    is_symmetric: bool
    #: For each city, those that a new edge may lead to, the nearest first, and their distances.
    candidates: np.ndarray
    lengths: np.ndarray


def space_of(energy: TourEnergy, candidates: np.ndarray) -> Space:
    metric, coordinates = energy.metric, np.zeros((energy.size, 3))
    coordinates[:, : energy.coordinates.shape[1]] = energy.coordinates / math.sqrt(metric.divisor)
    matrix = np.zeros((0, 0)) if energy.matrix is None else energy.matrix
    lengths = energy.distances(np.arange(energy.size)[:, None], candidates)
    by_length = lengths.argsort(kind="stable")
    return Space(
        np.require(matrix, np.float64, ["C", "W"]),
        coordinates,
        float(metric.norm),
        2.0 * metric.radius,
        _ADDED_BEFORE_FLOOR[metric.rounding],
        energy.is_symmetric,
        np.take_along_axis(candidates, by_length, axis=1).astype(np.int32),
        np.take_along_axis(lengths, by_length, axis=1),
    )


@inline
def distance(space: Space, source: int, target: int) -> float:
    """The compiled form of `TourEnergy.distances`."""
    one, other, points = np.uint32(source), np.uint32(target), space.coordinates
    if len(space.matrix):
        return space.matrix[one, other]
    x = abs(points[one, 0] - points[other, 0])
    y = abs(points[one, 1] - points[other, 1])
    z = abs(points[one, 2] - points[other, 2])
    if space.norm == 2:
        length = math.sqrt(x * x + y * y + z * z)
    else:
        length = x + y + z if space.norm == 1 else max(x, y, z)
    if space.diameter:
        length = space.diameter * math.asin(min(length / space.diameter, 1.0))
    return np.floor(length + space.added_before_floor) if space.added_before_floor else length
