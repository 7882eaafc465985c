"""A model's variables, and the columns through which linear terms see them.

A number has one column, which holds its value. A choice among k values has k columns, of which
one is 1.

A variable is *counted* if its values are 0, 1, … up to a limit below `MAX_VALUES`. Local searches
and samplers move only these. A state is an array of int32 if all variables are counted, and
otherwise of floats.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from rlnn.base.properties import cached_property

#: The most values that a counted variable may have.
MAX_VALUES = 1_000_000


@dataclass(frozen=True, eq=False)
class Choices:
    """`count` variables with `values` values each. `self[i, c]` is the column of "i takes c"."""

    first_variable: int
    first_column: int
    count: int
    values: int
    #: Whether they form a permutation.
    distinct: bool

    @property
    def variables(self) -> slice:
        return slice(self.first_variable, self.first_variable + self.count)

    @cached_property
    def columns(self) -> np.ndarray:
        offsets = np.arange(self.count * self.values, dtype=np.int32)
        return self.first_column + offsets.reshape(self.count, self.values)

    def __getitem__(self, which: Any) -> Any:
        return self.columns[which]


class Variables:
    """Variable i lies between `lowest[i]` and `highest[i]`. Its columns begin at `starts[i]`."""

    def __init__(self) -> None:
        self.lowest, self.highest = np.zeros((2, 0))
        self.is_integer, self.is_counted, self.is_choice = np.zeros((3, 0), np.bool_)
        #: The number of values of each counted variable, and 1 for any other.
        self.sizes = np.zeros(0, np.int32)
        self.starts = np.zeros(1, np.int32)
        #: The value that each counted variable must keep, or −1. Others are fixed by their bounds.
        self.fixed = np.zeros(0, np.int32)
        self.blocks: list[Choices] = []

    def __len__(self) -> int:
        return len(self.sizes)

    @property
    def columns(self) -> int:
        return int(self.starts[-1])

    @property
    def is_bit(self) -> np.ndarray:
        return ~self.is_choice & self.is_counted & (self.sizes <= 2)

    @property
    def are_counted(self) -> bool:
        return bool(self.is_counted.all())

    @property
    def dtype(self) -> type:
        return np.int32 if self.are_counted else np.float64

    @property
    def permutations(self) -> list[Choices]:
        return [block for block in self.blocks if block.distinct]

    @property
    def owners(self) -> np.ndarray:
        """The variable of each column."""
        return np.repeat(np.arange(len(self), dtype=np.int32), np.diff(self.starts))

    @property
    def tops(self) -> np.ndarray:
        """The largest value of each column of a counted variable."""
        return np.where(self.is_choice, 1, self.sizes - 1)[self.owners]

    @property
    def ranges(self) -> tuple[np.ndarray, np.ndarray]:
        """Each column's least and largest value, which are the same if its variable is fixed."""
        owners = self.owners
        kept = self.in_columns(np.maximum(self.fixed, 0)[None])[0]
        is_fixed, highest = self.fixed[owners] >= 0, np.where(self.is_choice, 1, self.highest)
        return np.where(is_fixed, kept, [self.lowest[owners], highest[owners]])  # type: ignore[return-value]

    def extend(
        self, lowest: np.ndarray, highest: np.ndarray, is_integer: np.ndarray, are_choices: bool
    ) -> None:
        is_counted = are_choices | is_integer & (lowest == 0) & (highest < MAX_VALUES)
        sizes = np.where(is_counted, highest + 1, 1).astype(np.int64)
        self.lowest, self.highest = np.append(self.lowest, lowest), np.append(self.highest, highest)
        self.is_integer = np.append(self.is_integer, is_integer)
        self.is_counted = np.append(self.is_counted, is_counted)
        widths = sizes if are_choices else np.ones_like(sizes)
        self.starts = np.append(self.starts, self.columns + widths.cumsum()).astype(np.int32)
        self.sizes = np.append(self.sizes, sizes).astype(np.int32)
        self.is_choice = np.append(self.is_choice, np.full(len(sizes), are_choices))
        self.fixed = np.append(self.fixed, np.full(len(sizes), -1, np.int32))

    def in_columns(self, states: np.ndarray) -> np.ndarray:
        """The columns' values for each row of `states`."""
        if not self.blocks:
            return states.astype(np.float64)
        columns = np.zeros((len(states), self.columns))
        places = self.starts[:-1] + (states * self.is_choice).astype(np.int32, copy=False)
        np.put_along_axis(columns, places, np.where(self.is_choice, 1, states), axis=1)
        return columns

    def from_columns(self, columns: np.ndarray) -> np.ndarray:
        """The inverse of `in_columns`, for one state."""
        owners = self.owners
        offsets = np.arange(len(columns)) - self.starts[owners]
        values = columns * np.where(self.is_choice[owners], offsets, 1)
        return np.add.reduceat(values, self.starts[:-1]).astype(self.dtype)

    def allows(self, states: np.ndarray) -> np.ndarray:
        """Whether each value is one that its variable can take, if it is not fixed."""
        is_within = (self.lowest <= states) & (states <= self.highest) & np.isfinite(states)
        return is_within & (~self.is_integer | (states == states.round()))

    def keeps(self, states: np.ndarray) -> np.ndarray:
        """Whether each value agrees with the one at which its variable is fixed, if any."""
        keeps = (states == self.fixed) | (self.fixed < 0)
        return keeps if self.are_counted else keeps & self.allows(states)

    def fix(self, which: np.ndarray, values: np.ndarray) -> None:
        """This replaces the arrays that it changes, so a shallow copy can be fixed on its own."""
        self.fixed, self.lowest = self.fixed.copy(), self.lowest.copy()
        self.highest = self.highest.copy()
        is_counted = self.is_counted[which]
        self.fixed[which[is_counted]] = values[is_counted]
        self.lowest[which[~is_counted]] = self.highest[which[~is_counted]] = values[~is_counted]

    def random_state(self, rng: np.random.Generator) -> np.ndarray:
        """A variable that is not counted takes its value that is nearest to 0."""
        return self.conform(rng.integers(self.sizes, dtype=np.int32), rng)

    def conform(self, state: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        """A copy with its fixed values, and unused values in place of a permutation's repeats."""
        state = np.where(self.fixed < 0, state, self.fixed)
        state = state.clip(self.lowest, self.highest).astype(self.dtype)
        for block in self.permutations:
            values, order = state[block.variables], np.argsort(self.fixed[block.variables] < 0)
            taken, first = np.unique(values[order], return_index=True)
            unused = np.setdiff1d(np.arange(block.count), taken)
            values[np.delete(order, first)] = rng.permutation(unused)
        return state


def by_first_use(state: np.ndarray) -> np.ndarray:
    """Replace each value by the first variable that has it, which ignores the values' names."""
    _, firsts, classes = np.unique(state, return_index=True, return_inverse=True)
    return firsts[classes]
