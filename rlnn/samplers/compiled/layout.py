"""What the three layouts of chains in a vector's 64 lanes have in common."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import DTypeLike

from rlnn.simd.bits import aligned_zeros
from rlnn.simd.loops import new_cursor

#: Takes the first step's number, a temperature for each step, and where to note the lowest H.
#: Threads that add the same cursor share out the rows, so a slow thread takes fewer.
Advance = Callable[..., None]


def bound(kernel: Callable[..., None], *first: Any) -> Advance:
    def advance(
        step: int, temperatures: np.ndarray, lowest: np.ndarray, cursor: Any = None
    ) -> None:
        kernel(*first, step, temperatures, lowest, new_cursor() if cursor is None else cursor)

    return advance


def new_sums(chains: int, dtype: DTypeLike) -> np.ndarray:
    """Numbers that change in each step, in rows so wide that no threads share a cache line."""
    return aligned_zeros((chains, 16), dtype)


def chosen_chains(energies: np.ndarray, only_best: bool) -> slice:
    best = int(energies.argmin())
    return slice(best, best + 1) if only_best else slice(None)


def stream_keys(seed: int, count: int) -> np.ndarray:
    return np.random.SeedSequence(seed).generate_state(count, np.uint64).view(np.int64)
