"""Logistic noise from a table, so that a kernel need not compute any flip probability.

A draw lies below z with probability σ(z). The table holds the distribution's quantiles in a random
order, and a vector takes 64 neighbouring entries from a random offset. Probabilities are exact to
1 part in 65,536.
"""

from functools import cache

import numpy as np

from rlnn.simd.compiling import inline
from rlnn.simd.lanes import Vector, load, prefetch
from rlnn.simd.vector_type import WIDTH

#: The number of equally likely values, and the fixed-point scale: PARTS stands for 1.
VALUES, PARTS = 2**16, 2048
# The shuffle's seed, best of 10,000: a vector's count of flips has the right variance within 5%.
ORDER = 3138


@cache
def noise_table() -> np.ndarray:
    shares = (np.random.default_rng(ORDER).permutation(VALUES) + 0.5) / VALUES
    quantiles = np.floor(PARTS * np.log(shares / (1 - shares))).astype(np.int16)
    return np.append(quantiles, quantiles[:WIDTH])


@inline
def next_noise(table: np.ndarray, stream: int) -> tuple[int, Vector]:
    """Return the stream's next state, and 64 draws."""
    stream, place = _next_place(stream)
    return stream, load(table, place)


@inline
def fetch_noise(table: np.ndarray, stream: int) -> int:
    """Prefetch what `next_noise` will read, since the table does not fit in the L1 cache."""
    stream, place = _next_place(stream)
    for lane in 0, WIDTH // 2, WIDTH - 1:
        prefetch(table, place + lane)
    return stream


@inline
def _next_place(stream: int) -> tuple[int, int]:
    """The next state of a linear congruential generator, whose high bits are the next offset.

    Each vector needs a new offset, because sums over longer stretches have the wrong variance.
    """
    stream = stream * 6364136223846793005 + 1442695040888963407
    return stream, stream >> 48 & VALUES - 1
