"""Moves that are tried on the rows' activities, and then undone or committed."""

from typing import NamedTuple

import numpy as np

from rlnn.searches.general.layout import Layout
from rlnn.searches.tools import Record, exclude, include, keep_if_lower
from rlnn.simd.compiling import Index, inline

LOWER, UPPER, TOLERANCE, FINE = range(4)


class Walk(NamedTuple):
    columns: np.ndarray
    #: The cost's derivative in each column, without the moves on the trail.
    fields: np.ndarray
    activities: np.ndarray
    #: The search's penalty for each unit by which a row is violated.
    weights: np.ndarray
    #: Each row's excess, without the moves on the trail.
    excesses: np.ndarray
    #: The column that is 1 in each group, without the moves on the trail.
    holders: np.ndarray
    #: The chance that a column is tried. It falls while its moves fail.
    promise: np.ndarray
    #: The moves being tried, as (column, step). `[0, 0]` counts them.
    trail: np.ndarray
    broken: np.ndarray
    record: Record
    stream: np.ndarray


@inline
def excess(layout: Layout, row: Index, activity: float) -> float:
    outside = max(layout.rows[row, LOWER] - activity, activity - layout.rows[row, UPPER])
    return outside if outside > layout.rows[row, TOLERANCE] else 0.0


@inline
def try_move(layout: Layout, walk: Walk, column: int, step: int) -> float:
    """Change a column, or make it the 1 of its group. Returns the rise, or inf if impossible."""
    group, leaving, pushed, pulled = layout.groups[column, 0], -1, -1, -1
    if group >= 0:
        leaving, step = walk.holders[group], 1
        if layout.groups[column, 1] >= 0:  # in a permutation, two variables swap values
            pushed = walk.holders[layout.groups[column, 1]]
            pulled = pushed + leaving - column
    rise = 0.0
    for part in range(4 if pushed >= 0 else 2 if leaving >= 0 else 1):
        one = column if part == 0 else leaving if part == 1 else pushed if part == 2 else pulled
        change = step if part % 3 == 0 else -1
        if not layout.ranges[one, 0] <= walk.columns[one] + change <= layout.ranges[one, 1]:
            return np.inf
        for place in range(1, walk.trail[0, 0] + 1):
            if walk.trail[place, 0] == one:
                return np.inf
        rise += shift(layout, walk, one, change)
    return rise


@inline
def take_back(layout: Layout, walk: Walk, length: int) -> None:
    """Shorten the trail to `length`."""
    starts, rows, values = layout.by_column
    while walk.trail[0, 0] > length:
        column, step = walk.trail[walk.trail[0, 0], 0], walk.trail[walk.trail[0, 0], 1]
        walk.trail[0, 0] -= 1
        walk.columns[column] -= step
        for entry in range(np.uint32(starts[column]), np.uint32(starts[column + 1])):
            walk.activities[np.uint32(rows[entry])] -= step * values[entry]


@inline
def commit(layout: Layout, walk: Walk) -> None:
    costs, square, matrix = walk.record.costs, layout.quadratic, layout.by_column
    for place in range(1, walk.trail[0, 0] + 1):
        column, step = walk.trail[place, 0], walk.trail[place, 1]
        costs[0] += step * (walk.fields[column] + step * coupling(layout, column, column) / 2)
        for entry in range(np.uint32(square.starts[column]), np.uint32(square.starts[column + 1])):
            walk.fields[np.uint32(square.indices[entry])] += step * square.values[entry]
        for entry in range(matrix.starts[column], matrix.starts[column + 1]):
            row = matrix.indices[entry]
            outside, fine = excess(layout, row, walk.activities[row]), layout.rows[row, FINE]
            costs[0] += fine * (outside - walk.excesses[row])
            if outside and not fine:
                include(walk.broken, row)
            elif walk.excesses[row]:
                exclude(walk.broken, row)
            walk.excesses[row] = outside
        for side in range(2):
            if step > 0 and layout.groups[column, side] >= 0:
                walk.holders[layout.groups[column, side]] = column
        walk.promise[column] = 1
        include(walk.record.changed, column)
    walk.trail[0, 0] = 0
    if not walk.broken[0]:
        keep_if_lower(walk.record, walk.columns)


@inline
def shift(layout: Layout, walk: Walk, column: int, step: int) -> float:
    field = walk.fields[column]
    if len(layout.quadratic.values):
        field += step * coupling(layout, column, column) / 2
        for place in range(1, walk.trail[0, 0] + 1):
            field += walk.trail[place, 1] * coupling(layout, column, walk.trail[place, 0])
    rise, (starts, rows, values) = step * field, layout.by_column
    for entry in range(np.uint32(starts[column]), np.uint32(starts[column + 1])):
        row = np.uint32(rows[entry])
        before = walk.activities[row]
        walk.activities[row] = after = before + step * values[entry]
        rise += walk.weights[row] * (excess(layout, row, after) - excess(layout, row, before))
    walk.columns[column] += step
    walk.trail[0, 0] += 1
    walk.trail[walk.trail[0, 0], 0], walk.trail[walk.trail[0, 0], 1] = column, step
    return rise


@inline
def coupling(layout: Layout, column: int, other: int) -> float:
    """Look up a quadratic coefficient by bisection. In a full row that takes at most two steps."""
    starts, indices, values = layout.quadratic
    last = starts[column + 1]
    low = max(starts[column], last - (len(starts) - 1 - other))
    high = min(last, starts[column] + other + 1)
    while low < high:
        middle = (low + high) >> 1
        if indices[middle] < other:
            low = middle + 1
        else:
            high = middle
    return values[low] if low < last and indices[low] == other else 0.0
