"""`rlnn.Model`: declare variables, then add what they cost and what must hold."""

import math
from collections.abc import Iterable, Sequence
from itertools import chain
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from rlnn.base.errors import InputError, require_count
from rlnn.base.properties import cached_property
from rlnn.energies.constrained.arrays import as_columns, as_matrix, as_numbers, require_columns
from rlnn.energies.constrained.flat import Flat
from rlnn.energies.constrained.terms import (
    Capacity,
    Conflicts,
    Costs,
    Pairs,
    Rows,
    States,
    Term,
    products,
)
from rlnn.energies.constrained.variables import Choices, Variables
from rlnn.energies.interface import BaseEnergy

if TYPE_CHECKING:
    import torch

    from rlnn.energies.tensors.constrained import TorchModel

#: A bound of this size counts as infinite, as it does for HiGHS.
INFINITE = 1e20
#: The variables that are not counted, as messages name them.
UNCOUNTED = "continuous variable, and no integer with more than a million values"
# The work of measuring a state, for each variable and each entry of a term.
ENTRY_COST = 4e-9


class Model(BaseEnergy):
    """A cost to minimise, and constraints. A state holds each variable's value.

    Declaring variables returns their columns, by which the terms refer to them.
    """

    def __init__(self, constant: float = 0.0) -> None:
        self.variables = Variables()
        self.terms: list[Term] = []
        self.constant = float(constant)

    def bits(self, count: int) -> np.ndarray:
        require_count("count", count, least=0)
        return self.integers(np.ones(count))

    def integers(self, largest: ArrayLike) -> np.ndarray:
        """A variable from 0 to each of `largest`, which may be infinite."""
        tops = as_numbers("largest", largest, finite=False).ravel()
        if ((tops < 0) | (tops != tops.round())).any():
            raise InputError("largest must hold whole numbers of at least 0")
        return self.numbers(np.zeros(len(tops)), tops, np.ones(len(tops), np.bool_))

    def continuous(
        self, count: int, lower: ArrayLike = 0, upper: ArrayLike = math.inf
    ) -> np.ndarray:
        """Variables that take any real value from `lower` to `upper`."""
        require_count("count", count, least=0)
        lowest = as_numbers("lower", lower, (count,), finite=False)
        highest = as_numbers("upper", upper, (count,), finite=False)
        if ((lowest > highest) | (lowest >= INFINITE) | (highest <= -INFINITE)).any():
            raise InputError("a continuous variable has no value between its lower and upper bound")
        return self.numbers(lowest, highest, np.zeros(count, np.bool_))

    def numbers(
        self, lowest: np.ndarray, highest: np.ndarray, is_integer: np.ndarray
    ) -> np.ndarray:
        """Integers and continuous variables in any order, from arrays that have been checked."""
        first = self.variables.columns
        require_columns(first + len(lowest))
        lowest = np.where(lowest > -INFINITE, lowest, -np.inf)
        highest = np.where(highest < INFINITE, highest, np.inf)
        self.variables.extend(lowest, highest, is_integer, are_choices=False)
        self._changed()
        return np.arange(first, self.variables.columns, dtype=np.int32)

    def choices(self, count: int, values: int) -> Choices:
        """Variables that each take one of `values` values."""
        require_count("values", values)
        return self._block(count, values, distinct=False)

    def permutation(self, count: int) -> Choices:
        """Choices that take each of `count` values once."""
        return self._block(count, count, distinct=True)

    def fix(self, variables: ArrayLike, values: ArrayLike) -> None:
        """Let these variables, counted in the order of their declaration, keep these values."""
        which = as_columns(variables, len(self.variables), "variable")
        kept = as_numbers("values", values, which.shape)
        state = np.zeros(self.size)
        state[which] = kept
        if not self.variables.allows(state)[which].all():
            raise InputError("a variable cannot be fixed at a value that it does not have")
        self.variables.fix(which.ravel(), kept.ravel())
        self._changed()

    def add_costs(self, columns: ArrayLike | Choices, costs: ArrayLike) -> None:
        which = self._columns(columns)
        self._add(Costs(which.ravel(), as_numbers("costs", costs, which.shape).ravel()))

    def add_products(self, first: ArrayLike, second: ArrayLike, costs: ArrayLike) -> None:
        """Each cost times the product of its two columns."""
        left, right = np.broadcast_arrays(self._columns(first), self._columns(second))
        weights = as_numbers("costs", costs, left.shape)
        if not self._are_counted(left) or not self._are_counted(right):
            raise InputError(f"a product takes no {UNCOUNTED}")
        self._add(products(left.ravel(), right.ravel(), weights.ravel()))

    def add_conflicts(self, choices: Choices, matrix: Any, hard: bool = False) -> None:
        """Each edge of the symmetric `matrix` costs its weight if its ends take the same value."""
        edges = as_matrix("matrix", matrix, choices.count, choices.count, symmetric=True)
        self._add(Conflicts(choices, edges, bool(hard)))

    def add_pairs(self, choices: Choices, matrix: Any, table: ArrayLike) -> None:
        """Σᵢⱼ matrix[i, j]·table[xᵢ, xⱼ]."""
        entries = as_matrix("matrix", matrix, choices.count, choices.count).tocoo()
        costs = as_numbers("table", table, (choices.values, choices.values))
        as_numbers("the products", float(np.abs(entries.data).sum()) * float(np.abs(costs).sum()))
        self._add(Pairs(choices, entries, costs))

    def add_capacity(self, choices: Choices, limits: ArrayLike, loads: ArrayLike = 1) -> None:
        """The loads of the variables that take a value must stay within that value's limit."""
        sizes = as_numbers("loads", loads, (choices.count,))
        if (sizes < 0).any():
            raise InputError("a load cannot be negative")
        self._add(Capacity(choices, sizes, as_numbers("limits", limits, (choices.values,))))

    def add_rows(
        self,
        columns: ArrayLike | Choices,
        matrix: Any,
        lower: ArrayLike = -math.inf,
        upper: ArrayLike = math.inf,
        weights: ArrayLike = math.inf,
        names: Sequence[object] | str = "row",
    ) -> None:
        """lower ≤ matrix·columns ≤ upper. A finite weight is the cost of each unit outside."""
        which = self._columns(columns).ravel()
        given = as_matrix("matrix", matrix, None, len(which))
        count = given.shape[0]
        entries = given.data.copy(), which[given.indices], given.indptr.copy()
        placed = sparse.csr_array(entries, (count, self.variables.columns))
        placed.sum_duplicates()
        placed.eliminate_zeros()
        low, high, costs = (
            as_numbers(name, values, (count,), finite=False)
            for name, values in {"lower": lower, "upper": upper, "weights": weights}.items()
        )
        if (costs < 0).any() or np.isposinf(low).any() or np.isneginf(high).any():
            raise InputError("no weight may be negative, no lower bound inf, and no upper one -inf")
        if not isinstance(names, str) and len(names) != count:
            raise InputError(f"there are {len(names)} names for {count} rows")
        self._add(Rows(placed, low, high, costs, names, self._is_continuous(placed)))

    def add_clauses(
        self,
        clauses: Iterable[Any],
        weights: ArrayLike = math.inf,
        names: Sequence[object] | str = "clause",
        lengths: np.ndarray | None = None,
    ) -> None:
        """In each clause some column is 1, or some `~column` is 0. A finite weight makes it soft.

        With `lengths`, `clauses` is one array that holds them all, end to end.
        """
        if lengths is None:
            listed = [list(clause) for clause in clauses]
            lengths = np.array([len(clause) for clause in listed], np.int64)
            clauses = list(chain.from_iterable(listed))
        literals, size = np.asarray(clauses), self.variables.columns
        negated = literals < 0
        columns = self._columns(np.where(negated, -1 - literals, literals))
        if (self.variables.tops[columns] > 1).any() or not self._are_counted(columns):
            raise InputError("a clause takes bits and choices, not integers or continuous numbers")
        # Each literal counts once. That leaves the clause a row: Σ x + Σ (1 − y) ≥ 1.
        entries = np.ones(len(columns)), 2 * columns + negated, np.append(0, lengths.cumsum())
        once = sparse.csr_array(entries, (len(lengths), 2 * size))
        once.sum_duplicates()
        signs = 1.0 - 2 * (once.indices % 2)
        matrix = sparse.csr_array((signs, once.indices // 2, once.indptr), (len(lengths), size))
        negations = (np.diff(once.indptr) - matrix @ np.ones(size)) / 2
        self.add_rows(np.arange(size), matrix, 1 - negations, weights=weights, names=names)

    def measure(self, states: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """For each row of `states`: how far it is from feasible, and what it costs."""
        viewed = States(self.variables, states)
        excess = (~self.variables.keeps(states)).sum(axis=1, dtype=np.float64)
        for block in self.variables.permutations:
            excess += (np.diff(np.sort(states[:, block.variables])) == 0).sum(axis=1)
        costs = np.full(len(states), self.constant)
        for term in self.terms:
            outside, cost = term.measure(viewed)
            excess, costs = excess + outside, costs + cost
        return excess, costs

    def feasible_costs(self, states: np.ndarray) -> np.ndarray:
        excess, costs = self.measure(states)
        return np.where(excess > 0, np.inf, costs)

    def rank(self, state: np.ndarray) -> tuple[float, float]:
        """`measure` of one state. The smaller pair is the better state."""
        excess, costs = self.measure(state[None])
        return float(excess[0]), float(costs[0])

    def on(self, device: "torch.device | str", penalty: float) -> "TorchModel":
        from rlnn.energies.tensors.constrained import TorchModel

        if not self.variables.are_counted:
            raise InputError(
                f"samplers and networks take no {UNCOUNTED}; solve this model in the automatic "
                "mode, with a time_limit or work alone"
            )
        return TorchModel(self, penalty, device)

    @property
    def size(self) -> int:
        return len(self.variables)

    def violations(self, state: np.ndarray) -> list[str]:
        """The names of the constraints that `state` breaks."""
        viewed = States(self.variables, state[None])
        moved = np.flatnonzero(~self.variables.keeps(state))
        names = [f"variable {variable + 1} is fixed" for variable in moved]
        for block in self.variables.permutations:
            repeated = np.flatnonzero(np.bincount(viewed.of(block)[0]) > 1)
            names += [f"the value {value} is taken once" for value in repeated]
        return names + [name for term in self.terms for name in term.broken(viewed)]

    @property
    def measuring_cost(self) -> float:
        """The work of measuring one state."""
        entries = sum(term.matrix.nnz for term in self.terms if hasattr(term, "matrix"))
        return ENTRY_COST * (len(self.variables) + entries)

    @cached_property
    def flat(self) -> Flat:
        return Flat.of(self.variables, self.terms, self.constant)

    def _block(self, count: int, values: int, distinct: bool) -> Choices:
        require_count("count", count, least=0)
        variables = self.variables
        require_columns(variables.columns + int(count) * int(values))
        block = Choices(len(variables), variables.columns, int(count), int(values), distinct)
        bounds = np.zeros(count), np.full(count, values - 1)
        variables.extend(*bounds, np.ones(count, np.bool_), are_choices=True)
        variables.blocks.append(block)
        self._changed()
        return block

    def _are_counted(self, columns: np.ndarray) -> bool:
        variables = self.variables
        return variables.are_counted or bool(variables.is_counted[variables.owners[columns]].all())

    def _is_continuous(self, matrix: sparse.csr_array) -> np.ndarray | bool:
        """Whether each row has a continuous variable."""
        variables = self.variables
        if variables.is_integer.all():
            return False
        return abs(matrix) @ ~variables.is_integer[variables.owners] > 0

    def _columns(self, columns: ArrayLike | Choices) -> np.ndarray:
        given = columns.columns if isinstance(columns, Choices) else columns
        return as_columns(given, self.variables.columns, "column")

    def _add(self, term: Term) -> None:
        self.terms.append(term)
        self._changed()

    def _changed(self) -> None:
        vars(self).pop("flat", None)
