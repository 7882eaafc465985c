"""Anneals a tour in many short rounds."""

from collections.abc import Callable

import numpy as np

from rlnn.base.run import Run
from rlnn.searches.schedules import cooling, log_uniform
from rlnn.searches.tools import new_stream
from rlnn.searches.tours import kernel

#: The unit of temperature is how much farther a city's third nearest city is than its nearest.
HOTTEST, COLDEST = (0.4, 1.5), 0.08
# A round's seconds for each cube of the cities, and the work of a step for each city.
SECONDS_PER_CUBE, CITY_COST = 1e-7, 1.2e-8


def anneal_tours(
    distances: np.ndarray, offer: Callable[[np.ndarray], None], run: Run, rng: np.random.Generator
) -> None:
    """One thread's search, until the run ends."""
    size, is_symmetric = len(distances), np.array_equal(distances, distances.T)
    order, stream, shortest = rng.permutation(size), new_stream(rng), np.inf
    unit, seconds = _detour(distances), max(SECONDS_PER_CUBE * size**3, 0.001)
    while run.remaining():
        hottest = unit * log_uniform(*HOTTEST, rng)
        for progress in run.stretches(None, seconds, CITY_COST * size):
            temperatures = cooling(hottest, unit * COLDEST, progress) * (progress < 0.95)
            kernel.anneal(distances, is_symmetric, order, temperatures, stream)
        if (length := distances[order, np.roll(order, -1)].sum()) <= shortest:
            shortest = length
            offer(order)
        seconds *= 1.1


def _detour(distances: np.ndarray) -> float:
    others = distances[~np.eye(len(distances), dtype=np.bool_)].reshape(len(distances), -1)
    detours = np.sort(others - others.min(axis=1, keepdims=True))
    third = detours[:, min(2, detours.shape[1] - 1)]
    return float(np.median(third[third > 0]) if third.any() else detours.mean() or 1)
