"""Chooses the integers that a sub-problem may change. The others keep their best values.

Each kind of neighbourhood gives every column a priority, and those with the highest are free.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import sparse

from rlnn.searches.branching.linear import LinearProgram

FIRST_SIZE, SMALLEST_SIZE = 150, 10
SPREADING_STEPS = 3


class Relaxation(NamedTuple):
    x: np.ndarray
    reduced_costs: np.ndarray


class Guide(NamedTuple):
    """What the kinds of neighbourhood know of the program."""

    program: LinearProgram
    #: The matrix with 1 for each entry.
    pattern: sparse.csr_array
    relaxation: Relaxation | None

    def promise(self, x: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        """Near 1 for a column in use or one that the relaxation would move, and else lower."""
        if self.relaxation is None:
            return np.ones(len(x))
        prices = np.abs(self.relaxation.reduced_costs)
        prices = np.where((x > self.program.lowest) & self.program.is_integer, 0, prices)
        positive = prices[(prices > 1e-9) & self.program.is_integer]
        typical = np.quantile(positive, rng.uniform(0.02, 0.3)) if len(positive) else 1
        return 1 / (1 + (prices / typical) ** 2)


def by_relaxation(guide: Guide, x: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """RINS: the columns in which the relaxation differs, and then those with low reduced costs."""
    differs = 0 if guide.relaxation is None else np.abs(guide.relaxation.x - x) > 0.01
    return guide.promise(x, rng) * rng.random(len(x)) + differs


def by_spreading(guide: Guide, x: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """The columns that a random walk over rows and promising columns reaches soonest."""
    promise, is_used = guide.promise(x, rng), x > guide.program.lowest
    promise = promise * np.where(is_used, 3, 1)
    mass = np.zeros(len(x))
    mass[rng.choice(len(x), rng.integers(1, 3), p=promise / promise.sum())] = 1
    row_sums, reached = guide.pattern @ promise + 1e-300, np.zeros(len(x))
    lengths = np.bincount(guide.pattern.indices, minlength=len(x)).clip(1)
    for _ in range(SPREADING_STEPS):
        mass = promise * (guide.pattern.T @ (guide.pattern @ (mass / lengths) / row_sums))
        reached += mass
    return (reached + 1e-12) * rng.uniform(0.7, 1, len(x))


def by_rows(guide: Guide, x: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """All columns of a few random rows of similar length, such as the jobs of some machines."""
    lengths = np.diff(guide.pattern.indptr)
    if not lengths.any():
        return rng.random(len(x))
    length = rng.choice(lengths, p=lengths / lengths.sum())
    order = rng.random(len(lengths)) - np.abs(np.log(lengths.clip(1) / length))
    priorities = np.full(len(x), -np.inf)
    np.maximum.at(priorities, guide.pattern.indices, np.repeat(order, lengths))
    return priorities + 1e-9 * rng.random(len(x))


def by_order(guide: Guide, x: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """A few runs of consecutive columns, since modellers declare related variables together."""
    centres = rng.choice(np.flatnonzero(guide.program.is_integer), (rng.integers(1, 4), 1))
    return -np.abs(np.arange(len(x)) - centres).min(axis=0)


KINDS = by_relaxation, by_spreading, by_rows, by_order


@dataclass
class Neighbourhood:
    #: None for a dive, in which the relaxation chooses the columns.
    priorities: Callable[[Guide, np.ndarray, np.random.Generator], np.ndarray] | None
    #: How many integers are free. It grows while HiGHS solves the sub-problems in time.
    size: float = FIRST_SIZE
    tries: int = 0
    #: The seconds that all tries have taken.
    spent: float = 0.0
    #: The share of the recent tries that found a better solution.
    success: float = 0.5

    def free_columns(self, guide: Guide, x: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        program = guide.program
        if self.priorities is None:
            return np.ones(len(x), np.bool_)
        integers = np.flatnonzero(program.is_integer & (program.lowest < program.highest))
        order = np.argsort(-self.priorities(guide, x, rng)[integers], kind="stable")
        is_free = ~program.is_integer
        is_free[integers[order[: math.ceil(self.size)]]] = True
        return is_free

    def record(self, has_gained: bool, seconds: float) -> None:
        self.tries, self.spent = self.tries + 1, self.spent + seconds
        self.success += (has_gained - self.success) / 4

    def resize(self, was_solved: bool, largest: float) -> None:
        pace = 1 + max(0.15, 1 / self.tries**0.5)
        size = min(self.size, largest) * (pace if was_solved else 1 / pace**1.5)
        self.size = min(max(SMALLEST_SIZE, size), largest)
