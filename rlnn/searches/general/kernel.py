"""Annealing in which a move that breaks a row is followed by moves that mend it.

The sequence is accepted or refused as a whole, so it passes between feasible states however heavy
the rows are. A row's weight rises while it is broken, and all fall while none is.
"""

from typing import NamedTuple

import numpy as np

from rlnn.searches.general.layout import Layout
from rlnn.searches.general.moves import (
    FINE,
    LOWER,
    UPPER,
    Walk,
    commit,
    excess,
    take_back,
    try_move,
)
from rlnn.searches.tools import any_member, below, exponential, keep_if_lower, uniform
from rlnn.simd.compiling import inline, lean_kernel

LONGEST_SEQUENCE = 8
#: Each link moves at most four columns, and so does the candidate for the next.
TRAIL_LENGTH = 4 * (LONGEST_SEQUENCE + 1) + 1
#: The number of sequences that one step tries.
TRIES = 32
# A link is the best of this many moves, found among this many entries of the row.
CANDIDATES, SCANNED = 3, 100
LEAST_PROMISE, FADING = 0.03, 0.97
# The limits of a row's weight, as multiples of its usual one.
LIGHTEST, HEAVIEST = 1e-3, 1e9


class Weighing(NamedTuple):
    """After every `period` steps, each hard row's weight is multiplied by one of the factors."""

    period: int
    rise: float
    fall: float
    fall_while_broken: float
    usual: np.ndarray


@lean_kernel
def anneal(
    layout: Layout, walk: Walk, temperatures: np.ndarray, first_step: int, weighing: Weighing
) -> None:
    if not walk.broken[0]:
        keep_if_lower(walk.record, walk.columns)
    for step, temperature in enumerate(temperatures):
        for _ in range(TRIES):
            if _try_sequence(layout, walk, temperature * exponential(walk.stream)):
                commit(layout, walk)
            take_back(layout, walk, 0)
        reweigh(layout, walk, first_step + step, weighing)


@inline
def reweigh(layout: Layout, walk: Walk, step: int, weighing: Weighing) -> None:
    if (step + 1) % weighing.period == 0:
        fall = weighing.fall_while_broken if walk.broken[0] else weighing.fall
        for row in range(len(walk.weights)):
            if not layout.rows[row, FINE]:
                weight = walk.weights[row] * (weighing.rise if walk.excesses[row] else fall)
                usual = weighing.usual[row]
                walk.weights[row] = min(max(weight, LIGHTEST * usual), HEAVIEST * usual)


@inline
def _try_sequence(layout: Layout, walk: Walk, allowance: float) -> bool:
    """Add moves to the trail until their total rise is within the allowance, or give up."""
    total, row, need = 0.0, -1, 0.0
    if walk.broken[0] and below(walk.stream, 2):
        row = any_member(walk.broken, walk.stream)
        need = _need(layout, walk, row)
    for link in range(1 + below(walk.stream, LONGEST_SEQUENCE)):
        column, step = _any_move(layout, walk) if row < 0 else _mending(layout, walk, row, need)
        if column < 0:
            return False
        walk.promise[column] = max(FADING * walk.promise[column], LEAST_PROMISE)
        total += try_move(layout, walk, column, step)
        if total <= allowance or total == np.inf:
            return total <= allowance
        row, need = _row_to_mend(layout, walk)
        if row < 0 or (link and not excess(layout, row, walk.activities[row])):
            return False
    return False


@inline
def _any_move(layout: Layout, walk: Walk) -> tuple[int, int]:
    column = below(walk.stream, len(walk.columns))
    for _ in range(SCANNED):
        if uniform(walk.stream) <= walk.promise[column]:
            break
        column = below(walk.stream, len(walk.columns))
    value, low, high = walk.columns[column], layout.ranges[column, 0], layout.ranges[column, 1]
    is_up = value == low or (value < high and below(walk.stream, 2) == 0)
    room, step = high - value if is_up else value - low, 1
    if room > 1 and below(walk.stream, 2):
        step = int((room + 0.99) ** uniform(walk.stream))
    return _entering(layout, walk, column, step if is_up else -step)


@inline
def _entering(layout: Layout, walk: Walk, column: int, step: int) -> tuple[int, int]:
    """Turn the lowering of a column in a group into the raising of another column of it."""
    group = layout.groups[column, 0]
    if group < 0 or step > 0:
        return column, step
    first = layout.group_starts[group]
    size = layout.group_starts[group + 1] - first
    place = below(walk.stream, size)
    if walk.trail[0, 0] >= 2 and below(walk.stream, 2):
        # The place that the last move left in its own group, which makes the two an exchange.
        left = walk.trail[walk.trail[0, 0], 0]
        if layout.groups[left, 0] >= 0:
            place = layout.places[left] % size
    return layout.members[first + place], 1


@inline
def _need(layout: Layout, walk: Walk, row: int) -> float:
    """The change in activity that would bring a broken row to its bound."""
    activity = walk.activities[row]
    return min(max(activity, layout.rows[row, LOWER]), layout.rows[row, UPPER]) - activity


@inline
def _row_to_mend(layout: Layout, walk: Walk) -> tuple[int, float]:
    """A row that the trial moves made worse, or else any that they changed, and what it needs."""
    starts, rows, values = layout.by_column
    chosen, need, highest = -1, 0.0, 0.0
    for place in range(1, walk.trail[0, 0] + 1):
        column, step = walk.trail[place, 0], walk.trail[place, 1]
        for entry in range(starts[column], starts[column + 1]):
            row = rows[entry]
            worse = excess(layout, row, walk.activities[row]) - walk.excesses[row]
            claim = worse * walk.weights[row] * uniform(walk.stream) if worse > 0 else 0.0
            if claim > highest:
                chosen, highest = row, claim
        if not highest and starts[column] < starts[column + 1]:
            entry = starts[column] + below(walk.stream, starts[column + 1] - starts[column])
            chosen, need = rows[entry], -step * values[entry]
    return chosen, _need(layout, walk, chosen) if highest else need


@inline
def _mending(layout: Layout, walk: Walk, row: int, need: float) -> tuple[int, int]:
    """The best of a few moves that change the row's activity in the direction of `need`."""
    starts, columns, values = layout.by_row
    first, size, length = starts[row], starts[row + 1] - starts[row], walk.trail[0, 0]
    chosen, chosen_step, lowest, found = -1, 0, np.inf, 0
    place = below(walk.stream, size)
    for _ in range(min(size, SCANNED)):
        place = place + 1 if place + 1 < size else 0
        column, wanted = columns[first + place], need / values[first + place]
        room = layout.ranges[column, int(wanted > 0)] - walk.columns[column]
        if not room or (found and uniform(walk.stream) > walk.promise[column]):
            continue
        step = room
        if abs(room) > 1:  # rounded up or down, as either may suit the other rows
            length_wanted = max(1.0, min(abs(wanted) + uniform(walk.stream) - 1e-6, abs(room)))
            step = int(length_wanted) if room > 0 else -int(length_wanted)
        moved, step = _entering(layout, walk, column, step)
        rise = try_move(layout, walk, moved, step)
        take_back(layout, walk, length)
        if rise < lowest:
            chosen, chosen_step, lowest = moved, step, rise
        found += rise < np.inf
        if found == CANDIDATES:
            break
    return chosen, chosen_step
