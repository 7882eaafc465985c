"""Moves that change two or three edges of a tour: 2-opt, and the exchange of two segments."""

import numpy as np

from rlnn.searches.tools import accepts, below
from rlnn.simd.compiling import inline, lean_kernel

#: Half of the segments that move are no longer than this.
SHORT = 3


@lean_kernel
def anneal(
    distances: np.ndarray,
    is_symmetric: bool,
    order: np.ndarray,
    temperatures: np.ndarray,
    stream: np.ndarray,
) -> None:
    """In a step, the segment after each position tries to swap with the next one, or to reverse."""
    size = len(order)
    for temperature in temperatures:
        for place in range(size):
            first = 1 + below(stream, min(SHORT, size - 2) if below(stream, 2) else size - 2)
            second = 1 + below(stream, size - 1 - first)
            middle, end = place + first, place + first + second
            a, b = _at(order, place), _at(order, place + 1)
            c, d = _at(order, middle), _at(order, middle + 1)
            e, f = _at(order, end), _at(order, end + 1)
            passing = distances[a, d] - distances[a, b] - distances[c, d] - distances[e, f]
            rise, turned = passing + distances[e, b] + distances[c, f], np.inf
            if is_symmetric:
                turned = passing + distances[e, c] + distances[b, f]
            if accepts(stream, min(rise, turned), temperature):
                if rise <= turned:
                    _reverse(order, place + 1, middle)
                _reverse(order, middle + 1, end)
                _reverse(order, place + 1, end)
            elif is_symmetric:
                rise = distances[a, e] + distances[b, f] - distances[a, b] - distances[e, f]
                if accepts(stream, rise, temperature):
                    _reverse(order, place + 1, end)


@inline
def _at(order: np.ndarray, place: int) -> np.uint32:
    return np.uint32(order[_wrapped(order, place)])


@inline
def _wrapped(order: np.ndarray, place: int) -> np.uint32:
    return np.uint32(place - len(order) if place >= len(order) else place)


@inline
def _reverse(order: np.ndarray, low: int, high: int) -> None:
    while low < high:
        one, other = _wrapped(order, low), _wrapped(order, high)
        order[one], order[other] = order[other], order[one]
        low, high = low + 1, high - 1
