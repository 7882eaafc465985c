"""What the layouts of chains in a vector's 64 lanes have in common."""

from collections.abc import Callable

import numpy as np
from numpy.typing import DTypeLike

from rlnn.simd.bits import aligned_zeros

#: One thread's kernel. It takes the first step's number, each step's temperature or time, an
#: array that receives the lowest H before each step and after the last, and the threads' cursor.
Advance = Callable[[int, np.ndarray, np.ndarray, np.ndarray], None]


def new_sums(chains: int, dtype: DTypeLike) -> np.ndarray:
    """Each chain's running totals, padded so that no two chains share a cache line."""
    return aligned_zeros((chains, 16), dtype)


def chosen_chains(energies: np.ndarray, only_best: bool) -> slice:
    best = int(energies.argmin())
    return slice(best, best + 1) if only_best else slice(None)


def stream_keys(seed: int, count: int) -> np.ndarray:
    return np.random.SeedSequence(seed).generate_state(count, np.uint64).view(np.int64)
