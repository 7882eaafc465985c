"""A model as a mixed-integer linear program, in the form that HiGHS takes."""

import math
from typing import NamedTuple, Self

import numpy as np
from scipy import sparse

from rlnn.energies.constrained.model import Model
from rlnn.energies.packed.rows import over_rows

#: HiGHS's proofs are trusted only if the costs, and the entries of each row, span at most this.
WIDEST_SPAN = 1e9
#: The error that is allowed in a bound of HiGHS, in the scaled costs, and as a share of the bound.
ABSOLUTE_ERROR, RELATIVE_ERROR = 1e-6, 1e-8


class LinearProgram(NamedTuple):
    """Minimise `costs`ᵀx, where `lowest` ≤ x ≤ `highest` and `lower` ≤ `matrix`·x ≤ `upper`."""

    costs: np.ndarray
    lowest: np.ndarray
    highest: np.ndarray
    is_integer: np.ndarray
    matrix: sparse.csr_array
    lower: np.ndarray
    upper: np.ndarray

    def restricted(self, is_free: np.ndarray, x: np.ndarray) -> Self:
        """The program of the free columns alone, if the others are as in `x`."""
        matrix, shift = self.matrix[:, is_free], self.matrix @ np.where(is_free, 0, x)
        lower, upper = self.lower - shift, self.upper - shift
        is_kept = (np.diff(matrix.indptr) > 0) | (np.maximum(lower, -upper) > ABSOLUTE_ERROR)
        columns = (one[is_free] for one in self[:4])
        return type(self)(*columns, matrix[is_kept], lower[is_kept], upper[is_kept])  # type: ignore[call-arg]

    def relaxed(self) -> Self:
        return self._replace(is_integer=np.zeros_like(self.is_integer))

    def priced(self, duals: np.ndarray) -> tuple[np.ndarray, float]:
        """The reduced costs and the Lagrangian bound, which holds however inexact `duals` are."""
        sides = np.where(duals > 0, self.lower, self.upper)
        duals = np.where(np.isfinite(sides), duals, 0)
        reduced = self.costs - self.matrix.T @ duals
        factors = np.append(duals, reduced)
        values = np.append(sides, np.where(reduced > 0, self.lowest, self.highest))
        return reduced, float(factors[factors != 0] @ values[factors != 0])

    def softened(self, weights: np.ndarray) -> tuple["LinearProgram", sparse.csr_array]:
        """Add a slack for each bound of a row with a finite weight. Also returns their columns."""
        sides, rows = np.nonzero(np.isfinite([self.lower, self.upper]) & np.isfinite(weights))
        shape = len(weights), len(rows)
        slacks = sparse.csr_array((1.0 - 2 * sides, (rows, np.arange(len(rows)))), shape)
        reaches = abs(self.matrix[rows]) @ np.maximum(abs(self.lowest), abs(self.highest))
        highest = reaches + np.abs(np.where(sides, self.upper[rows], self.lower[rows]))
        return self.with_columns(weights[rows], highest, slacks), slacks

    def with_columns(self, costs: np.ndarray, highest: object, entries: sparse.csr_array) -> Self:
        """Add continuous columns that start at 0."""
        return self._replace(
            costs=np.append(self.costs, costs),
            lowest=np.append(self.lowest, np.zeros(len(costs))),
            highest=np.append(self.highest, np.full(len(costs), highest)),
            is_integer=np.append(self.is_integer, np.zeros(len(costs), np.bool_)),
            matrix=sparse.hstack([self.matrix, entries], "csr"),
        )

    def with_rows(self, matrix: sparse.csr_array, lower: object, upper: object) -> Self:
        return self._replace(
            matrix=sparse.vstack([self.matrix, matrix], "csr"),
            lower=np.append(self.lower, np.full(matrix.shape[0], lower)),
            upper=np.append(self.upper, np.full(matrix.shape[0], upper)),
        )


class Linearised:
    """A model's `program`, and the conversions between the two.

    The program has the model's columns, then the slacks of its soft rows, then its products of
    bits. HiGHS has absolute tolerances, so small costs and small rows are scaled up.
    """

    def __init__(self, model: Model) -> None:
        self._variables, flat = model.variables, model.flat
        self._rows, self._constant = flat.rows, flat.constant
        is_integer = self._variables.is_integer[self._variables.owners]
        rows = flat.rows.matrix, flat.rows.lower, flat.rows.upper
        plain = LinearProgram(flat.linear, *self._variables.ranges, is_integer, *rows)
        program, self._slacks = plain.softened(flat.rows.weights)
        self._products = sparse.triu(flat.quadratic, 1, "coo")
        program = _with_products(_with_choices(program, model), self._products)
        self._has_whole_costs = _has_whole_costs(model, program.costs, is_integer)

        costs = np.abs(program.costs[program.costs != 0]) if program.costs.any() else np.ones(1)
        wished = min(max(1, 1 / np.median(costs), 1e-3 / costs.min()), WIDEST_SPAN / costs.max())
        self._scale = 2.0 ** math.floor(math.log2(wished))
        sizes = np.abs(program.matrix.data)
        largest = over_rows(np.maximum, program.matrix, sizes)
        factors = 2.0 ** np.maximum(0, -np.floor(np.log2(np.where(largest > 0, largest, 1))))
        self.program = program._replace(
            costs=self._scale * program.costs,
            matrix=sparse.csr_array(sparse.diags_array(factors) @ program.matrix),
            lower=factors * program.lower,
            upper=factors * program.upper,
        )
        has_wide_row = (largest > WIDEST_SPAN * over_rows(np.minimum, program.matrix, sizes)).any()
        finest = 1 if self._has_whole_costs else costs.min()
        #: Whether HiGHS's bounds and verdicts count as proofs.
        self.is_trusted = not has_wide_row and costs.max() <= WIDEST_SPAN * finest

    def elastic(self) -> LinearProgram:
        """The program that minimises the violation of the model's hard rows."""
        matrix, weights = self.program.matrix, np.full(len(self.program.lower), np.inf)
        sizes = over_rows(np.maximum, matrix, np.abs(matrix.data)).clip(1)
        weights[: len(self._rows.lower)] = 1 / sizes[: len(self._rows.lower)]
        return self.program._replace(costs=0 * self.program.costs).softened(weights)[0]

    def point(self, state: np.ndarray) -> np.ndarray:
        z = self._variables.in_columns(state[None])[0]
        below, above = (gap[0] for gap in self._rows.gaps(z[None]))
        mending = np.maximum(below, 0) + np.minimum(above, 0)
        slacks = np.maximum(self._slacks.T @ mending, 0)
        return np.concatenate([z, slacks, z[self._products.row] * z[self._products.col]])

    def state(self, x: np.ndarray) -> np.ndarray:
        program, x = self.program, x[: len(self.program.costs)]
        x = np.where(program.is_integer, x.round(), x).clip(program.lowest, program.highest)
        return self._variables.from_columns(x[: self._variables.columns])

    def floor(self, bound: float) -> float:
        """The least cost of the model that a `bound` on the program proves."""
        safe = (bound - _error(bound)) / self._scale
        return self._constant + (math.ceil(safe) if self._has_whole_costs else safe)

    def closes(self, bound: float, cost: float) -> bool:
        """Whether the bound of a finished search is that of a feasible state of this cost."""
        allowed = 0.25 if self._has_whole_costs else _error(bound) / self._scale
        return abs(cost - self._constant - bound / self._scale) <= allowed + 1e-15 * abs(cost)


def _error(bound: float) -> float:
    return ABSOLUTE_ERROR + RELATIVE_ERROR * abs(bound)


def is_linear(model: Model) -> bool:
    """Whether each product is of two bits, so that linear rows can stand for it."""
    return bool((model.flat.tops[model.flat.quadratic.indices] <= 1).all())


def _with_choices(program: LinearProgram, model: Model) -> LinearProgram:
    """A choice takes one value, and in a permutation each value is taken once."""
    for block in model.variables.blocks:
        for groups in [block.columns, block.columns.T][: 1 + block.distinct]:
            program = program.with_rows(_sums(groups, len(program.costs), 1), 1, 1)
    return program


def _with_products(program: LinearProgram, products: sparse.coo_array) -> LinearProgram:
    """A product y of the bits u and v has y ≥ u + v − 1 if it costs, and y ≤ u, v if it gains."""
    if not products.nnz:
        return program
    empty = sparse.csr_array((len(program.lower), products.nnz))
    program, size = program.with_columns(products.data, 1, empty), len(program.costs)
    triples = np.column_stack([size + np.arange(products.nnz), products.row, products.col])
    costly, gainful, size = (
        triples[products.data > 0],
        triples[products.data < 0],
        len(program.costs),
    )
    program = program.with_rows(_sums(costly, size, [-1, 1, 1]), -np.inf, 1)
    pairs = np.vstack([gainful[:, [0, 1]], gainful[:, [0, 2]]])
    return program.with_rows(_sums(pairs, size, [1, -1]), -np.inf, 0)


def _sums(groups: np.ndarray, columns: int, coefficients: object) -> sparse.csr_array:
    """A row for each row of `groups`, which lists its columns."""
    values = np.full(groups.shape, coefficients, np.float64).ravel()
    starts = groups.shape[1] * np.arange(len(groups) + 1)
    return sparse.csr_array((values, groups.ravel(), starts), (len(groups), columns))


def _has_whole_costs(model: Model, costs: np.ndarray, is_integer: np.ndarray) -> bool:
    """Whether each state's cost is the constant plus a whole number."""
    rows = model.flat.rows
    is_soft = np.isfinite(rows.weights)
    soft = rows.matrix[is_soft]
    numbers = np.concatenate([costs, soft.data, rows.lower[is_soft], rows.upper[is_soft]])
    priced = np.append(np.flatnonzero(model.flat.linear), soft.indices)
    return bool((numbers == numbers.round()).all() and is_integer[priced].all())
