"""Logistic noise from a table. A node flips with the chance σ(z) if a draw of it lies below z.

That spares a kernel the chances. A vector's 64 draws are read from one random place on, in a table
of the distribution's quantiles in a random order. So a chance is exact to 1 part in 65,536.
"""

from functools import cache

import numpy as np

from rlnn.simd.compiling import inline
from rlnn.simd.lanes import Vector, load, prefetch
from rlnn.simd.vector_type import WIDTH

#: The noise has so many equally likely values, and counts in so many parts of 1.
VALUES, PARTS = 2**16, 2048
# The best of 10,000 seeds: the number of flips in a vector has its true variance within 5%.
ORDER = 3138


@cache
def noise_table() -> np.ndarray:
    shares = (np.random.default_rng(ORDER).permutation(VALUES) + 0.5) / VALUES
    quantiles = np.floor(PARTS * np.log(shares / (1 - shares))).astype(np.int16)
    return np.append(quantiles, quantiles[:WIDTH])


@inline
def next_noise(table: np.ndarray, stream: int) -> tuple[int, Vector]:
    """The stream's next state, and the draws to which it leads."""
    stream, place = _next_place(stream)
    return stream, load(table, place)


@inline
def fetch_noise(table: np.ndarray, stream: int) -> int:
    """As `next_noise`, but for draws that are needed later. The fastest cache cannot hold all."""
    stream, place = _next_place(stream)
    for lane in 0, WIDTH // 2, WIDTH - 1:
        prefetch(table, place + lane)
    return stream


@inline
def _next_place(stream: int) -> tuple[int, int]:
    """By the high bits of a linear congruential generator.

    Each vector needs its own: the table holds too few longer runs to give their sums a true spread.
    """
    stream = stream * 6364136223846793005 + 1442695040888963407
    return stream, stream >> 48 & VALUES - 1
