"""The terms of a model. Each is kept as compactly as it was stated."""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from rlnn.base.errors import InputError
from rlnn.base.properties import cached_property
from rlnn.energies.constrained.variables import Choices, Variables
from rlnn.energies.packed.rows import over_rows

#: The most entries that a term on choices may have once it is written out in columns.
MAX_WRITTEN_OUT = 100_000_000
#: From here on, a float cannot hold every whole number.
EXACT = 2**53
#: The violation that is allowed to a row with a continuous variable.
CONTINUOUS_TOLERANCE = 1e-6


@dataclass(frozen=True, eq=False)
class States:
    """A state in each row of `values`. Most terms on choices never need the columns."""

    variables: Variables
    values: np.ndarray

    @cached_property
    def columns(self) -> np.ndarray:
        return self.variables.in_columns(self.values)

    def of(self, choices: Choices) -> np.ndarray:
        return self.values[:, choices.variables].astype(np.int32, copy=False)


class Term(ABC):
    @abstractmethod
    def measure(self, states: States) -> tuple[np.ndarray | float, np.ndarray | float]:
        """For each state, how far it violates the term's constraints, and what it costs."""

    def broken(self, state: States) -> Iterator[str]:
        """The names of the constraints that the state violates."""
        return iter(())

    @property
    def constraints(self) -> int:
        """How many constraints the term holds."""
        return 0

    def weights_and_magnitude(self, variables: Variables) -> tuple[np.ndarray, float]:
        """The numbers that the cost is built from, and a bound on the size of its sums."""
        return np.zeros(0), 0.0

    def written_out(self) -> "Term":
        """The same as `Costs`, `Products` or `Rows`, for the search that takes any mix."""
        return self


@dataclass(frozen=True, eq=False)
class Costs(Term):
    columns: np.ndarray
    costs: np.ndarray

    def measure(self, states: States) -> tuple[float, np.ndarray]:
        return 0.0, (states.columns[:, self.columns] * self.costs).sum(axis=1)

    def weights_and_magnitude(self, variables: Variables) -> tuple[np.ndarray, float]:
        return self.costs, float((np.abs(self.costs) * variables.tops[self.columns]).sum())


@dataclass(frozen=True, eq=False)
class Products(Term):
    """zᵀ·`matrix`·z on the columns z."""

    matrix: sparse.csr_array

    def measure(self, states: States) -> tuple[float, np.ndarray]:
        z = states.columns[:, : self.matrix.shape[1]].T
        return 0.0, (z * (self.matrix @ z)).sum(axis=0)

    def weights_and_magnitude(self, variables: Variables) -> tuple[np.ndarray, float]:
        tops = variables.tops[: self.matrix.shape[1]]
        return self.matrix.data, float((tops * (abs(self.matrix) @ tops)).sum())


@dataclass(frozen=True, eq=False)
class Rows(Term):
    """`lower` ≤ `matrix`·z ≤ `upper`. A unit outside costs the row's weight; inf is hard."""

    matrix: sparse.csr_array
    lower: np.ndarray
    upper: np.ndarray
    weights: np.ndarray
    #: A name for each row, or a word that goes before its number.
    names: Sequence[object] | str = "row"
    #: Whether each row has a continuous variable.
    is_continuous: np.ndarray | bool = False

    @cached_property
    def scales(self) -> np.ndarray:
        """Each row's largest coefficient, or 1 for an empty row."""
        largest = over_rows(np.maximum, self.matrix, np.abs(self.matrix.data))
        return np.where(largest > 0, largest, 1)

    @cached_property
    def tolerances(self) -> np.ndarray:
        """The violation allowed to each row for rounding. A row of whole numbers has none."""
        inexact = over_rows(np.maximum, self.matrix, self.matrix.data % 1) > 0
        rounding = 1e-14 * (self.scales + np.abs(self._finite_bounds).max(axis=0))
        for_integers = inexact * (np.minimum(1e-9 * self.scales, 1e-7) + rounding)
        for_continuous = CONTINUOUS_TOLERANCE * np.minimum(self.scales, 1) + rounding
        return np.where(self.is_continuous & np.isinf(self.weights), for_continuous, for_integers)

    @property
    def _finite_bounds(self) -> np.ndarray:
        return np.nan_to_num([self.lower, self.upper], posinf=0, neginf=0)

    def gaps(self, columns: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """`lower` and `upper` less each row's sum, for each state.

        Where the terms of a whole row are too large for floats but cancel, they are added exactly.
        """
        matrix, z = self.matrix, columns[:, : self.matrix.shape[1]]
        sums = (matrix @ z.T).T
        lower, upper = self.lower - sums, self.upper - sums
        if self.scales.max(initial=0) * np.abs(z).sum(axis=1).max(initial=0) >= EXACT:
            sizes, nearest = (abs(matrix) @ np.abs(z).T).T, np.minimum(abs(lower), abs(upper))
            in_doubt = (sizes >= EXACT) & (nearest < EXACT + 1e-14 * sizes) & (self.tolerances == 0)
            for state, row in np.argwhere(in_doubt & np.logical_not(self.is_continuous)):
                entries = slice(matrix.indptr[row], matrix.indptr[row + 1])
                factors = zip(matrix.data[entries], z[state, matrix.indices[entries]], strict=True)
                total = sum(int(coefficient) * int(value) for coefficient, value in factors)
                rest = total - int(float(total))
                lower[state, row] = self.lower[row] - float(total) - rest
                upper[state, row] = self.upper[row] - float(total) - rest
        return lower, upper

    def excess(self, columns: np.ndarray) -> np.ndarray:
        lower, upper = self.gaps(columns)
        outside, allowed = np.maximum(lower, -upper), self.tolerances
        if np.any(self.is_continuous):  # large values that cancel leave a rounding error
            sizes = abs(self.matrix) @ np.abs(columns[:, : self.matrix.shape[1]].T)
            allowed = allowed + 1e-14 * sizes.T * self.is_continuous
        return np.where(outside > allowed, outside, 0)

    def weights_and_magnitude(self, variables: Variables) -> tuple[np.ndarray, float]:
        soft = np.flatnonzero(np.isfinite(self.weights))
        matrix, weights = self.matrix[soft], self.weights[soft]
        bounds = self._finite_bounds[:, soft]
        sizes = abs(matrix) @ variables.tops[: matrix.shape[1]] + np.abs(bounds).max(axis=0)
        return np.concatenate([weights, matrix.data, *bounds]), float((weights * sizes).sum())

    def measure(self, states: States) -> tuple[np.ndarray, np.ndarray]:
        excess, hard = self.excess(states.columns), np.isinf(self.weights)
        factors = hard / self.scales, np.where(hard, 0, self.weights)
        return (excess * factors[0]).sum(axis=1), (excess * factors[1]).sum(axis=1)

    def broken(self, state: States) -> Iterator[str]:
        rows = np.flatnonzero((self.excess(state.columns)[0] > 0) & np.isinf(self.weights))
        return map(self.name, rows.tolist())

    @property
    def constraints(self) -> int:
        return len(self.lower)

    def name(self, row: int) -> str:
        return f"{self.names} {row + 1}" if isinstance(self.names, str) else str(self.names[row])


@dataclass(frozen=True, eq=False)
class Conflicts(Term):
    """An entry of the symmetric `matrix` is paid once if its two variables take the same value."""

    choices: Choices
    matrix: sparse.csr_array
    hard: bool

    @cached_property
    def edges(self) -> sparse.coo_array:
        entries = self.matrix.tocoo()
        once = entries.row < entries.col
        ends = entries.row[once], entries.col[once]
        return sparse.coo_array((entries.data[once], ends), entries.shape)

    def _same(self, states: States) -> np.ndarray:
        values = states.of(self.choices)
        return values.take(self.edges.row, axis=1) == values.take(self.edges.col, axis=1)

    def measure(self, states: States) -> tuple[np.ndarray | float, np.ndarray | float]:
        same = self._same(states)
        return (same.sum(axis=1), 0.0) if self.hard else (0.0, (same * self.edges.data).sum(axis=1))

    def broken(self, state: States) -> Iterator[str]:
        ends = self.choices.first_variable + np.column_stack(self.edges.coords) + 1
        for one, other in ends[self._same(state)[0] & self.hard]:
            yield f"variables {one} and {other} must differ"

    @property
    def constraints(self) -> int:
        return self.edges.nnz * self.hard

    def weights_and_magnitude(self, variables: Variables) -> tuple[np.ndarray, float]:
        weights = np.zeros(0) if self.hard else self.edges.data
        return weights, float(np.abs(weights).sum())

    def written_out(self) -> Term:
        edges, choices = self.edges, self.choices
        _require_room(edges.nnz * choices.values)
        first, second = choices[edges.row].ravel(), choices[edges.col].ravel()
        if not self.hard:
            return products(first, second, np.repeat(edges.data, choices.values))
        return _at_most(np.column_stack([first, second]), np.ones(2), np.ones(len(first)))


@dataclass(frozen=True, eq=False)
class Pairs(Term):
    """Σᵢⱼ `matrix`[i, j]·`table`[xᵢ, xⱼ]."""

    choices: Choices
    matrix: sparse.coo_array
    table: np.ndarray

    def measure(self, states: States) -> tuple[float, np.ndarray]:
        values, entries = states.of(self.choices), self.matrix
        looked_up = self.table[values.take(entries.row, axis=1), values.take(entries.col, axis=1)]
        return 0.0, (looked_up * entries.data).sum(axis=1)

    def weights_and_magnitude(self, variables: Variables) -> tuple[np.ndarray, float]:
        magnitude = np.abs(self.matrix.data).sum() * np.abs(self.table).max(initial=0)
        return np.append(self.matrix.data, self.table), float(magnitude)

    def written_out(self) -> Term:
        _require_room(self.matrix.nnz * int(np.count_nonzero(self.table)))
        entries = sparse.kron(self.matrix, sparse.coo_array(self.table), "coo")
        first = self.choices.first_column
        return products(first + entries.row, first + entries.col, entries.data)


@dataclass(frozen=True, eq=False)
class Capacity(Term):
    """The `loads` of the variables that take a value add up to no more than its limit."""

    choices: Choices
    loads: np.ndarray
    limits: np.ndarray

    @cached_property
    def tolerance(self) -> float:
        """The overload that rounding can explain. A large load must not hide a small one."""
        total, lightest = self.loads.sum(), self.loads.min(initial=np.inf, where=self.loads > 0)
        tolerance = min(1e-12 * total, max(1e-3 * lightest, 1e-15 * total))
        return float(tolerance) if (self.loads % 1).any() else 0.0

    def _excess(self, states: States) -> np.ndarray:
        values, count = states.of(self.choices), self.choices.values
        bins = (values + count * np.arange(len(values))[:, None]).ravel()
        totals = np.bincount(bins, np.tile(self.loads, len(values)), count * len(values))
        over = totals.reshape(-1, count) - self.limits
        for state, value in np.argwhere(totals.reshape(-1, count) >= EXACT):
            loads = self.loads[values[state] == value]
            over[state, value] = math.fsum([*loads, -self.limits[value]])
        return np.where(over > self.tolerance, over, 0)

    def measure(self, states: States) -> tuple[np.ndarray, float]:
        return self._excess(states).sum(axis=1) / (self.loads.max(initial=0) or 1), 0.0

    def broken(self, state: States) -> Iterator[str]:
        return (f"the capacity of {value}" for value in np.flatnonzero(self._excess(state)[0]))

    @property
    def constraints(self) -> int:
        return self.choices.values

    def written_out(self) -> Term:
        _require_room(self.choices.count * self.choices.values)
        return _at_most(self.choices.columns.T, self.loads, self.limits)


def products(first: np.ndarray, second: np.ndarray, weights: np.ndarray) -> Products:
    size = int(max(first.max(initial=-1), second.max(initial=-1))) + 1
    return Products(sparse.csr_array((weights, (first, second)), (size, size)))


def _at_most(columns: np.ndarray, coefficients: np.ndarray, limits: np.ndarray) -> Rows:
    rows, width = columns.shape
    entries = np.tile(coefficients, rows), columns.ravel(), width * np.arange(rows + 1)
    matrix = sparse.csr_array(entries, (rows, int(columns.max(initial=-1)) + 1))
    return Rows(matrix, np.full(rows, -np.inf), limits, np.full(rows, np.inf))


def _require_room(entries: int) -> None:
    if entries > MAX_WRITTEN_OUT:
        raise InputError(
            f"this mix of terms takes {entries:,} entries, more than the limit of "
            f"{MAX_WRITTEN_OUT:,}"
        )
