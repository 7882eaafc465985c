"""Turns slack variables into the soft rows that they price.

A slack is a variable that is not counted and is in one hard row at most. It rests at its cheaper
bound, and leaves it only to mend that row. So each unit of the row's violation has a price, and the
slack's other bound limits the violation.

A variable in several rows, such as a largest deviation, is no slack. But if it is the only one of
its kind in rows of whole numbers, its best value is whole, and it can be counted like an integer.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from rlnn.energies.constrained.model import Model
from rlnn.energies.constrained.terms import Products, Rows
from rlnn.energies.constrained.variables import MAX_VALUES, Variables
from rlnn.energies.packed.rows import over_rows


class _Tier(NamedTuple):
    """Slacks of different rows. Each moves by `rates` times its row's distance beyond `limits`."""

    columns: np.ndarray
    rows: np.ndarray
    limits: np.ndarray
    rates: np.ndarray
    #: 1 if they mend their rows' lower bounds, and −1 for the upper ones.
    side: int


class WithoutSlacks:
    """`model` has the counted variables of `whole`, and for each of their states its least cost."""

    def __init__(self, whole: Model) -> None:
        self._whole, variables, flat = whole, whole.variables, whole.flat
        tops = _countable_tops(whole)
        self._is_kept = is_kept = tops >= 0
        self._rest, self._tiers = _resting_values(whole, is_kept), list[_Tier]()
        self._matrix, shift = flat.rows.matrix[:, is_kept], flat.rows.matrix @ self._rest
        self.model = model = Model(whole.constant + flat.linear @ self._rest)
        model.variables = _kept_variables(variables, tops[variables.starts[:-1]])
        model.add_costs(np.arange(is_kept.sum()), flat.linear[is_kept])
        model.terms.append(Products(flat.quadratic[is_kept][:, is_kept] / 2))
        lower = self._soften(1, flat.rows.lower - shift)
        upper = self._soften(-1, flat.rows.upper - shift)
        model.terms.append(Rows(self._matrix, lower, upper, flat.rows.weights))

    def narrowed(self, state: np.ndarray) -> np.ndarray:
        kept = state[self._is_kept[self._whole.variables.starts[:-1]]]
        return np.ceil(kept).clip(0, self.model.variables.highest).astype(np.int32)

    def widened(self, state: np.ndarray) -> np.ndarray:
        """The state of the whole model, in which each slack moves no further than it must."""
        columns, variables = self._rest.copy(), self._whole.variables
        columns[self._is_kept] = self.model.variables.in_columns(state[None])[0]
        sums = self._matrix @ columns[self._is_kept]
        for tier in self._tiers:
            beyond = np.maximum(tier.side * (tier.limits - sums[tier.rows]), 0)
            columns[tier.columns] += tier.rates * beyond
        return variables.from_columns(columns.clip(*variables.ranges)) + 0.0

    def _soften(self, side: int, limits: np.ndarray) -> np.ndarray:
        """Add soft rows for the slacks that mend this side. Returns the limits that stay hard.

        If a row has several, the cheapest moves first, and each next one adds to the price.
        """
        flat, (lowest, highest) = self._whole.flat, self._whole.variables.ranges
        entries = flat.rows.matrix.tocoo()
        rests, rates = self._rest[entries.col], side / entries.data
        rooms = np.where(rates > 0, highest[entries.col] - rests, rests - lowest[entries.col])
        prices, paid = np.abs(flat.linear[entries.col] * rates), np.zeros(len(limits))
        left = np.flatnonzero(~self._is_kept[entries.col] & (rooms > 0))
        left = left[np.argsort(prices[left], kind="stable")]
        while len(left := left[np.isfinite(limits[entries.row[left]])]):
            rows, firsts = np.unique(entries.row[left], return_index=True)
            taken, left = left[firsts], np.delete(left, firsts)
            self._tiers.append(_Tier(entries.col[taken], rows, limits[rows], rates[taken], side))
            lower, upper = [limits[rows], np.full(len(rows), side * np.inf)][::side]
            weights = prices[taken] - paid[rows]
            self.model.terms.append(Rows(self._matrix[rows], lower, upper, weights))
            limits[rows] -= side * rooms[taken] / np.abs(rates[taken])
            paid[rows] = prices[taken]
        # A row of whole numbers has no tolerance, so a rounding error must not tighten its limit.
        is_moved = limits != (flat.rows.lower if side > 0 else flat.rows.upper)
        is_near = np.isclose(limits, limits.round(), rtol=1e-14, atol=1e-12)
        return np.where(is_moved & is_near, limits.round(), limits)


def has_only_slacks(model: Model) -> bool:
    """Whether some variables are not counted, and all of these are slacks, fixed or countable."""
    variables = model.variables
    if variables.are_counted or not variables.is_counted.any():
        return False
    rows, (lowest, highest) = model.flat.rows, variables.ranges
    is_kept = _countable_tops(model) >= 0
    is_open = ~is_kept & (lowest < highest)
    entries = rows.matrix[:, is_open].tocoo()
    if (np.bincount(entries.col) > 1).any() or np.isfinite(rows.weights[entries.row]).any():
        return False
    is_integer = variables.is_integer[variables.owners]
    if not np.isfinite(_resting_values(model, is_kept)).all():
        return False
    # An integer is a slack only if its row can miss by nothing but whole multiples of it.
    of_integers = is_integer[is_open][entries.col]
    theirs = entries.row[of_integers]
    matrix, bounds = rows.matrix[theirs], np.append(rows.lower[theirs], rows.upper[theirs])
    numbers = np.append(matrix.data, bounds)
    is_whole = (numbers == numbers.round()).all() and is_integer[matrix.indices].all()
    return bool(is_whole and (np.abs(entries.data[of_integers]) == 1).all())


def _countable_tops(model: Model) -> np.ndarray:
    """The largest value that each column needs if it is counted, or −1 if it cannot be."""
    variables, flat, rows = model.variables, model.flat, model.flat.rows
    (lowest, highest), matrix = variables.ranges, rows.matrix
    is_counted, sizes = variables.is_counted[variables.owners], abs(rows.matrix)
    bounds = np.abs(np.nan_to_num([rows.lower, rows.upper], posinf=0, neginf=0))
    is_whole = (over_rows(np.maximum, matrix, matrix.data % 1) == 0) & ~(bounds % 1).any(axis=0)
    is_plain = is_whole & np.isinf(rows.weights) & (sizes @ ~is_counted == 1)
    reaches = np.where(is_plain, sizes @ flat.tops + bounds.max(axis=0), np.inf)
    by_column = matrix.T.tocsr()
    needed = over_rows(np.maximum, by_column, reaches[by_column.indices])
    tops = np.where(flat.linear < 0, highest, np.minimum(highest, needed))
    is_countable = (np.diff(by_column.indptr) > 1) & np.isfinite(needed) & (tops < MAX_VALUES)
    is_countable &= (lowest == 0) & (tops == tops.round())
    return np.where(is_counted, flat.tops, np.where(is_countable, tops, -1))


def _resting_values(model: Model, is_kept: np.ndarray) -> np.ndarray:
    """Each slack's cheapest value, or among equals that nearest to 0. Other columns have 0."""
    costs = model.flat.linear
    wished = np.select([costs > 0, costs < 0], [-np.inf, np.inf], 0)
    return np.where(is_kept, 0, wished.clip(*model.variables.ranges))


def _kept_variables(variables: Variables, tops: np.ndarray) -> Variables:
    """Those whose first column has a top, in the same order."""
    part, is_kept = Variables(), tops >= 0
    part.highest = np.where(variables.is_choice, variables.highest, tops)[is_kept]
    part.lowest, part.sizes = np.zeros(is_kept.sum()), part.highest.astype(np.int32) + 1
    part.is_integer = part.is_counted = np.ones(is_kept.sum(), np.bool_)
    part.is_choice, part.fixed = variables.is_choice[is_kept], variables.fixed[is_kept]
    part.starts = np.append(0, np.diff(variables.starts)[is_kept].cumsum()).astype(np.int32)
    for block in variables.blocks:
        first = int(is_kept[: block.first_variable].sum())
        column = int(part.starts[first])
        part.blocks.append(replace(block, first_variable=first, first_column=column))
    return part
