"""A model's variables, and the columns through which linear terms see them.

An integer or a bit has one column, which holds its value. A choice
among k values has k columns, of which one is 1.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from rlnn.base.properties import cached_property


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
    """Variable i takes one of the values 0…`sizes[i]` − 1, and its columns begin at `starts[i]`."""

    def __init__(self) -> None:
        self.sizes = np.zeros(0, np.int32)
        self.is_choice = np.zeros(0, np.bool_)
        self.starts = np.zeros(1, np.int32)
        #: The value that each variable must keep, or −1.
        self.fixed = np.zeros(0, np.int32)
        self.blocks: list[Choices] = []

    def __len__(self) -> int:
        return len(self.sizes)

    @property
    def columns(self) -> int:
        return int(self.starts[-1])

    @property
    def is_bit(self) -> np.ndarray:
        return ~self.is_choice & (self.sizes <= 2)

    @property
    def permutations(self) -> list[Choices]:
        return [block for block in self.blocks if block.distinct]

    @property
    def owners(self) -> np.ndarray:
        """The variable of each column."""
        return np.repeat(np.arange(len(self), dtype=np.int32), np.diff(self.starts))

    @property
    def tops(self) -> np.ndarray:
        """The largest value of each column."""
        return np.where(self.is_choice, 1, self.sizes - 1)[self.owners]

    def extend(self, sizes: np.ndarray, are_choices: bool) -> None:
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
        places = self.starts[:-1] + states * self.is_choice
        np.put_along_axis(columns, places, np.where(self.is_choice, 1, states), axis=1)
        return columns

    def random_state(self, rng: np.random.Generator) -> np.ndarray:
        return self.conform(rng.integers(self.sizes, dtype=np.int32), rng)

    def conform(self, state: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        """A copy with its fixed values, and unused values in place of a permutation's repeats."""
        state = np.where(self.fixed < 0, state, self.fixed).astype(np.int32)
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
