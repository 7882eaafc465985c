"""What the three layouts of chains in a vector's 64 lanes have in common."""

from collections.abc import Callable

import numpy as np

#: Takes the first step's number, a temperature for each step, and where to note the lowest H.
Advance = Callable[[int, np.ndarray, np.ndarray], None]


def chosen_chains(energies: np.ndarray, only_best: bool) -> slice:
    best = int(energies.argmin())
    return slice(best, best + 1) if only_best else slice(None)


def stream_keys(seed: int, count: int) -> np.ndarray:
    return np.random.SeedSequence(seed).generate_state(count, np.uint64).view(np.int64)
