"""Row weighting: keep the cost below the best so far, and raise the weights of uncovered rows."""

from typing import NamedTuple

import numpy as np

from rlnn.searches.tools import Record, any_member, exclude, include, keep_if_lower
from rlnn.simd.compiling import Index, inline, lean_kernel

# The column to drop is the best of a sample, which grows with the number of uncovered rows.
SAMPLES, MOST_SAMPLINGS = 30, 100


class Cover(NamedTuple):
    row_starts: np.ndarray
    columns: np.ndarray
    column_starts: np.ndarray
    rows: np.ndarray
    costs: np.ndarray


class Walk(NamedTuple):
    bits: np.ndarray
    weights: np.ndarray
    #: The weight that a column alone covers if it is chosen, or else that it would newly cover.
    worths: np.ndarray
    #: For each row, the number of its chosen columns, and their exclusive or.
    support: np.ndarray
    moved_at: np.ndarray
    #: A dropped column waits until one of its rows has changed.
    may_return: np.ndarray
    chosen: np.ndarray
    uncovered: np.ndarray
    record: Record
    stream: np.ndarray


@lean_kernel
def begin(cover: Cover, walk: Walk, start: np.ndarray) -> None:
    """Take the columns of `start`, complete the cover greedily, and drop what is needless."""
    for row in range(len(walk.weights)):
        _set_uncovered(cover, walk, row, 1)
    for column in start:
        _flip(cover, walk, column, 0)
    while walk.uncovered[0]:
        _flip(cover, walk, _column_to_add(cover, walk), 0)
    for column in range(len(walk.bits) - 1, -1, -1):
        if walk.bits[column] and not walk.worths[column]:
            _flip(cover, walk, column, 0)
    keep_if_lower(walk.record, walk.bits)


@lean_kernel
def search(cover: Cover, walk: Walk, first_step: int, steps: int) -> None:
    costs = walk.record.costs
    for step in range(first_step, first_step + steps):
        added = -1
        if walk.uncovered[0]:
            added = _column_to_add(cover, walk)
            _flip(cover, walk, added, step)
        while walk.chosen[0]:
            if not walk.uncovered[0]:
                keep_if_lower(walk.record, walk.bits)
            if costs[0] < costs[1] * (1 - 1e-12):
                break
            _flip(cover, walk, _column_to_drop(cover, walk, added), step)
        for place in range(1, walk.uncovered[0] + 1):
            row = walk.uncovered[place]
            walk.weights[row] += 1
            for entry in range(cover.row_starts[row], cover.row_starts[row + 1]):
                walk.worths[np.uint32(cover.columns[entry])] += 1


@inline
def _column_to_add(cover: Cover, walk: Walk) -> int:
    row = any_member(walk.uncovered, walk.stream)
    chosen, highest = -1, -1.0
    for entry in range(cover.row_starts[row], cover.row_starts[row + 1]):
        column = cover.columns[entry]
        rate = walk.may_return[column] * walk.worths[column] / cover.costs[column]
        if rate > highest or (rate == highest and walk.moved_at[column] < walk.moved_at[chosen]):
            chosen, highest = column, rate
    return chosen


@inline
def _column_to_drop(cover: Cover, walk: Walk, added: int) -> int:
    """The least needed column but `added`, among a sample and those that share a row with it."""
    samples = SAMPLES * min(1 + walk.uncovered[0], MOST_SAMPLINGS)
    chosen, is_sampled = added, walk.chosen[0] > samples
    for place in range(min(walk.chosen[0], samples)):
        column = any_member(walk.chosen, walk.stream) if is_sampled else walk.chosen[1 + place]
        chosen = _less_needed(cover, walk, chosen, column, added)
    if is_sampled and added >= 0 and walk.bits[added]:
        for entry in range(cover.column_starts[added], cover.column_starts[added + 1]):
            if walk.support[cover.rows[entry], 0] == 2:
                partner = walk.support[cover.rows[entry], 1] ^ added
                chosen = _less_needed(cover, walk, chosen, partner, added)
    return chosen


@inline
def _less_needed(cover: Cover, walk: Walk, chosen: int, column: int, added: int) -> int:
    if chosen == added or column == added:
        return column if chosen == added else chosen
    lead = walk.worths[column] * cover.costs[chosen] - walk.worths[chosen] * cover.costs[column]
    is_older = lead == 0 and walk.moved_at[column] < walk.moved_at[chosen]
    return column if lead < 0 or is_older else chosen


@inline
def _flip(cover: Cover, walk: Walk, column: int, step: int) -> None:
    change, worth, support = 1 - 2 * walk.bits[column], walk.worths[column], walk.support
    walk.bits[column] += change
    for entry in range(cover.column_starts[column], cover.column_starts[column + 1]):
        row = np.uint32(cover.rows[entry])
        # The chosen columns besides this one.
        others = support[row, 0] - (change < 0)
        other = support[row, 1] ^ (column if change < 0 else 0)
        support[row, 0] += change
        support[row, 1] ^= column
        if others == 0:
            _set_uncovered(cover, walk, row, -change)
        elif others == 1:
            walk.worths[other] -= change * walk.weights[row]
    walk.worths[column], walk.moved_at[column], walk.may_return[column] = worth, step, False
    walk.record.costs[0] += change * cover.costs[column]
    include(walk.record.changed, column)
    if change > 0:
        include(walk.chosen, column)
    else:
        exclude(walk.chosen, column)


@inline
def _set_uncovered(cover: Cover, walk: Walk, row: Index, change: int) -> None:
    if change > 0:
        include(walk.uncovered, row)
    else:
        exclude(walk.uncovered, row)
    weight = change * walk.weights[row]
    for entry in range(np.uint32(cover.row_starts[row]), np.uint32(cover.row_starts[row + 1])):
        column = np.uint32(cover.columns[entry])
        walk.worths[column] += weight
        walk.may_return[column] = True
