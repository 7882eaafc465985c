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

#: The most values that an integer variable may have.
MAX_VALUES = 1_000_000
# The work of measuring a state, for each variable and each entry of a term.
ENTRY_COST = 4e-9


class Model(BaseEnergy):
    """A cost to minimise, and constraints. A state holds each variable's value, counted from 0.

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
        """A variable from 0 to each of `largest`."""
        tops = as_numbers("largest", largest).ravel()
        if ((tops < 0) | (tops >= MAX_VALUES) | (tops % 1 != 0)).any():
            raise InputError(f"largest must hold whole numbers from 0 to {MAX_VALUES - 1:,}")
        first = self.variables.columns
        self._declare(tops.astype(np.int64) + 1, are_choices=False)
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
        if ((kept < 0) | (kept >= self.variables.sizes[which]) | (kept % 1 != 0)).any():
            raise InputError("a variable cannot be fixed at a value that it does not have")
        self.variables.fixed[which] = kept
        self._changed()

    def add_costs(self, columns: ArrayLike | Choices, costs: ArrayLike) -> None:
        which = self._columns(columns)
        self._add(Costs(which.ravel(), as_numbers("costs", costs, which.shape).ravel()))

    def add_products(self, first: ArrayLike, second: ArrayLike, costs: ArrayLike) -> None:
        """Each cost times the product of its two columns."""
        left, right = np.broadcast_arrays(self._columns(first), self._columns(second))
        weights = as_numbers("costs", costs, left.shape)
        self._add(products(left.ravel(), right.ravel(), weights.ravel()))

    def add_conflicts(self, choices: Choices, matrix: Any, hard: bool = False) -> None:
        """Each edge of the symmetric `matrix` costs its weight if its ends take the same value."""
        edges = as_matrix("matrix", matrix, choices.count, choices.count, symmetric=True)
        self._add(Conflicts(choices, edges, hard))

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
        self._add(Rows(placed, low, high, costs, names))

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
        if (self.variables.tops[columns] > 1).any():
            raise InputError("a clause takes bits and choices, not integers")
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
        viewed, fixed = States(self.variables, states), self.variables.fixed
        excess = ((states != fixed) & (fixed >= 0)).sum(axis=1, dtype=np.float64)
        for block in self.variables.permutations:
            excess += (np.diff(np.sort(states[:, block.variables])) == 0).sum(axis=1)
        costs = np.full(len(states), self.constant)
        for term in self.terms:
            outside, cost = term.measure(viewed)
            excess, costs = excess + outside, costs + cost
        return excess, costs

    def rank(self, state: np.ndarray) -> tuple[float, float]:
        """`measure` of one state. The smaller pair is the better state."""
        excess, costs = self.measure(state[None])
        return float(excess[0]), float(costs[0])

    def on(self, device: "torch.device | str", penalty: float) -> "TorchModel":
        from rlnn.energies.tensors.constrained import TorchModel

        return TorchModel(self, penalty, device)

    @property
    def size(self) -> int:
        return len(self.variables)

    def violations(self, state: np.ndarray) -> list[str]:
        """The names of the constraints that `state` breaks."""
        fixed, viewed = self.variables.fixed, States(self.variables, state[None])
        moved = np.flatnonzero((state != fixed) & (fixed >= 0))
        names = [f"variable {variable + 1} is fixed" for variable in moved]
        for block in self.variables.permutations:
            repeated = np.flatnonzero(np.bincount(state[block.variables]) > 1)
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
        require_columns(int(count) * int(values))
        variables = self.variables
        block = Choices(len(variables), variables.columns, int(count), int(values), distinct)
        self._declare(np.full(count, values), are_choices=True)
        variables.blocks.append(block)
        return block

    def _declare(self, sizes: np.ndarray, are_choices: bool) -> None:
        require_columns(self.variables.columns + int(sizes.sum() if are_choices else len(sizes)))
        self.variables.extend(sizes, are_choices)
        self._changed()

    def _columns(self, columns: ArrayLike | Choices) -> np.ndarray:
        given = columns.columns if isinstance(columns, Choices) else columns
        return as_columns(given, self.variables.columns, "column")

    def _add(self, term: Term) -> None:
        self.terms.append(term)
        self._changed()

    def _changed(self) -> None:
        vars(self).pop("flat", None)
