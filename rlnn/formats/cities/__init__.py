"""The inputs of the travelling salesman problem."""

import numpy as np

from rlnn.problems.instances import Cities


def as_cities(source: object, format: str | None) -> Cities:
    if isinstance(source, Cities):
        return source
    points = np.asarray(source, np.float64)
    return Cities(range(len(points)), points)
