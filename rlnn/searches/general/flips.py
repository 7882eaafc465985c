"""Annealing by single steps, which are priced without being tried.

A step is some fifty times cheaper than a chain of moves. That pays where a broken row is easily
mended later, as in packing problems.
"""

import numpy as np

from rlnn.searches.general.kernel import TRIES, Weighing, reweigh
from rlnn.searches.general.layout import Layout
from rlnn.searches.general.moves import Walk, commit, excess, shift, take_back
from rlnn.searches.tools import below, exponential, keep_if_lower
from rlnn.simd.compiling import inline, lean_kernel

#: A column whose step down is refused tries so many partners, which take its place in a row.
PARTNERS = 8


def suits(layout: Layout) -> bool:
    return not len(layout.members) and not len(layout.quadratic.values)


@lean_kernel
def anneal(
    layout: Layout, walk: Walk, temperatures: np.ndarray, first_step: int, weighing: Weighing
) -> None:
    if not walk.broken[0]:
        keep_if_lower(walk.record, walk.columns)
    size = len(walk.columns)
    column = first_step * TRIES % size
    for number, temperature in enumerate(temperatures):
        for _ in range(TRIES):
            column = column + 1 if column + 1 < size else 0
            value, low, high = (
                walk.columns[column],
                layout.ranges[column, 0],
                layout.ranges[column, 1],
            )
            if low == high:
                continue
            step = 1 if value == low or (value < high and below(walk.stream, 2)) else -1
            allowance = temperature * exponential(walk.stream) - _rise(layout, walk, column, step)
            if allowance >= 0 or step < 0:
                shift(layout, walk, column, step)
                if allowance >= 0 or _find_partner(layout, walk, column, allowance):
                    commit(layout, walk)
                take_back(layout, walk, 0)
        reweigh(layout, walk, first_step + number, weighing)


@inline
def _rise(layout: Layout, walk: Walk, column: int, step: int) -> float:
    rise, (starts, rows, values) = step * walk.fields[column], layout.by_column
    for entry in range(np.uint32(starts[column]), np.uint32(starts[column + 1])):
        row = np.uint32(rows[entry])
        before = walk.activities[row]
        after = before + step * values[entry]
        rise += walk.weights[row] * (excess(layout, row, after) - excess(layout, row, before))
    return rise


@inline
def _find_partner(layout: Layout, walk: Walk, column: int, allowance: float) -> bool:
    """Move another column to restore a row of `column`, if that stays within the allowance."""
    by_column, by_row = layout.by_column, layout.by_row
    first, count = by_column.starts[column], by_column.starts[column + 1] - by_column.starts[column]
    for _ in range(PARTNERS if count else 0):
        entry = first + below(walk.stream, count)
        row = by_column.indices[entry]
        other = by_row.starts[row] + below(walk.stream, by_row.starts[row + 1] - by_row.starts[row])
        partner = by_row.indices[other]
        step = 1 if by_column.values[entry] * by_row.values[other] > 0 else -1
        has_room = walk.columns[partner] != layout.ranges[partner, int(step > 0)]
        if partner != column and has_room and _rise(layout, walk, partner, step) <= allowance:
            shift(layout, walk, partner, step)
            return True
    return False
