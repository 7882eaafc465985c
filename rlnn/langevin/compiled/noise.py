"""Logistic noise from a table. A node flips with the chance σ(z) if a draw of it lies below z.

That spares a kernel the chances. A vector's 64 draws are read from one random place on, in a table
of the distribution's quantiles in a random order. So a chance is exact to 1 part in 65,536.
"""

from functools import cache

import numpy as np

from rlnn.simd.compiling import inline
from rlnn.simd.lanes import Vector, load
from rlnn.simd.vector_type import WIDTH

#: The noise has so many equally likely values, and counts in so many parts of 1.
VALUES, PARTS = 2**16, 2048


@cache
def noise_table() -> np.ndarray:
    shares = (np.random.default_rng(0).permutation(VALUES) + 0.5) / VALUES
    quantiles = np.floor(PARTS * np.log(shares / (1 - shares))).astype(np.int16)
    return np.append(quantiles, quantiles[:WIDTH])


@inline
def next_noise(table: np.ndarray, stream: int) -> tuple[int, Vector]:
    """A linear congruential stream's next state, and the draws to which its high bits lead."""
    stream = stream * 6364136223846793005 + 1442695040888963407
    return stream, load(table, stream >> 48 & VALUES - 1)
