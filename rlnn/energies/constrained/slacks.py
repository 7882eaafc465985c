"""Turns slack variables into the soft rows that they price.

A slack is a variable that is not counted and is in one hard row at most. It rests at its cheaper
bound, and leaves it only to mend that row. So each unit of the row's violation has a price, and the
slack's other bound limits the violation.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from rlnn.energies.constrained.model import Model
from rlnn.energies.constrained.terms import Products, Rows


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
        self._is_kept = is_kept = variables.is_counted[variables.owners]
        self._rest, self._tiers = _resting_values(whole), list[_Tier]()
        self._matrix, shift = flat.rows.matrix[:, is_kept], flat.rows.matrix @ self._rest
        self.model = model = _counted_part(whole, whole.constant + flat.linear @ self._rest)
        model.add_costs(np.arange(is_kept.sum()), flat.linear[is_kept])
        model.terms.append(Products(flat.quadratic[is_kept][:, is_kept] / 2))
        lower = self._soften(1, flat.rows.lower - shift)
        upper = self._soften(-1, flat.rows.upper - shift)
        model.terms.append(Rows(self._matrix, lower, upper, flat.rows.weights))

    def narrowed(self, state: np.ndarray) -> np.ndarray:
        return state[self._whole.variables.is_counted].astype(np.int32)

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
    """Whether some variables are not counted, and all of these are slacks or are fixed."""
    variables = model.variables
    if variables.are_counted or not variables.is_counted.any():
        return False
    rows, (lowest, highest) = model.flat.rows, variables.ranges
    is_open = ~variables.is_counted[variables.owners] & (lowest < highest)
    entries = rows.matrix[:, is_open].tocoo()
    if (np.bincount(entries.col) > 1).any() or np.isfinite(rows.weights[entries.row]).any():
        return False
    is_integer = variables.is_integer[variables.owners]
    rests = _resting_values(model)
    if not np.isfinite(rests).all():
        return False
    # An integer is a slack only if its row can miss by nothing but whole multiples of it.
    of_integers = is_integer[is_open][entries.col]
    theirs = entries.row[of_integers]
    matrix, bounds = rows.matrix[theirs], np.append(rows.lower[theirs], rows.upper[theirs])
    numbers = np.append(matrix.data, bounds)
    is_whole = (numbers == numbers.round()).all() and is_integer[matrix.indices].all()
    return bool(is_whole and (np.abs(entries.data[of_integers]) == 1).all())


def _resting_values(model: Model) -> np.ndarray:
    """Each column's cheapest value, or among equals that nearest to 0. A counted one has 0."""
    variables, costs = model.variables, model.flat.linear
    wished = np.select([costs > 0, costs < 0], [-np.inf, np.inf], 0)
    return np.where(variables.is_counted[variables.owners], 0, wished.clip(*variables.ranges))


def _counted_part(whole: Model, constant: float) -> Model:
    """A model with no terms, and with the counted variables of `whole` in the same order."""
    model, variables = Model(constant), whole.variables
    is_counted = variables.is_counted
    part = model.variables
    for name in "lowest", "highest", "is_integer", "is_counted", "is_choice", "sizes", "fixed":
        setattr(part, name, getattr(variables, name)[is_counted])
    part.starts = np.append(0, np.diff(variables.starts)[is_counted].cumsum()).astype(np.int32)
    for block in variables.blocks:
        first = int(is_counted[: block.first_variable].sum())
        part.blocks.append(
            replace(block, first_variable=first, first_column=int(part.starts[first]))
        )
    return model
