"""Row weighting, and annealing, for set cover.

A step of row weighting adds the best column for a random uncovered row, drops the least useful
columns until the cost is below the record, and raises the weight of one uncovered row. It reads
only the neighbourhoods of those columns, and a few paths of a tree.
"""

from typing import NamedTuple

import numpy as np

from rlnn.searches.tools import accepts, any_member, entries_of, exclude, include, recount
from rlnn.simd.compiling import Index, inline, lean_kernel

#: The key of a column that cannot be dropped.
LAST = np.iinfo(np.int64).max
# A row's weight rises by this share of its first value. Larger rises make the search too random.
RISE = 1 / 32


class Lists(NamedTuple):
    """The columns of each row, and the rows of each column."""

    row_starts: np.ndarray
    columns: np.ndarray
    column_starts: np.ndarray
    rows: np.ndarray
    costs: np.ndarray


class Walk(NamedTuple):
    bits: np.ndarray
    #: The cost of each row's cheapest column, which is also the row's first weight.
    cheapest: np.ndarray
    weights: np.ndarray
    #: The weight that a column alone covers if it is chosen, or else that it would newly cover.
    worths: np.ndarray
    #: For each row, the number of its chosen columns, and their exclusive or.
    support: np.ndarray
    moved_at: np.ndarray
    #: A dropped column waits until one of its rows has changed.
    may_return: np.ndarray
    uncovered: np.ndarray
    #: A tournament tree: the second half has each column's key, and entry i the lower of the
    #: entries 2i and 2i + 1. The chosen column with the lowest key is the next to be dropped.
    tree: np.ndarray
    #: The cheapest cover so far, and the columns that have flipped since.
    record: np.ndarray
    changed: np.ndarray
    #: The cost less the record's, as a sum of two floats, so that huge costs hide no small ones.
    excess: np.ndarray
    stream: np.ndarray


@lean_kernel
def count(cover: Lists, walk: Walk) -> None:
    """Fill a new walk's tables from its `bits`."""
    for row in range(len(walk.weights)):
        for entry in entries_of(cover.row_starts, row):
            if walk.bits[cover.columns[entry]]:
                recount(walk.support, row, cover.columns[entry], 1)
        if walk.support[row, 0] == 0:
            _set_uncovered(cover, walk, row, 1)
        elif walk.support[row, 0] == 1:
            walk.worths[walk.support[row, 1]] += walk.weights[row]


@lean_kernel
def complete(cover: Lists, walk: Walk) -> None:
    """Cover the other rows greedily, drop the redundant columns, and make this the record."""
    while walk.uncovered[0]:
        _flip(cover, walk, _column_to_add(cover, walk, walk.uncovered[walk.uncovered[0]]), False)
    columns = len(walk.bits)
    for column in range(columns):
        if walk.bits[column] and _is_redundant(cover, walk, column):
            _flip(cover, walk, column, False)
    for column in range(columns):
        walk.tree[columns + column] = _key(cover, walk, column) if walk.bits[column] else LAST
    for place in range(columns - 1, 0, -1):
        walk.tree[place] = min(walk.tree[2 * place], walk.tree[2 * place + 1])
    _keep_as_record(walk)


@lean_kernel
def search(cover: Lists, walk: Walk, first_step: int, steps: int) -> None:
    for step in range(first_step, first_step + steps):
        added = -1
        if walk.uncovered[0]:
            added = _column_to_add(cover, walk, any_member(walk.uncovered, walk.stream))
            _flip(cover, walk, added, True)
            walk.moved_at[added] = step
        while walk.excess[0] + walk.excess[1] >= 0 or not walk.uncovered[0]:
            if not walk.uncovered[0] and walk.excess[0] + walk.excess[1] <= 0:
                _keep_as_record(walk)
            # The added column has no key yet, so it is dropped only if no other is left.
            dropped = _lowest(walk.tree) if walk.tree[1] < LAST else added
            _set_key(walk.tree, dropped, LAST)
            _flip(cover, walk, dropped, True)
            walk.moved_at[dropped] = step
        if added >= 0 and walk.bits[added]:
            _set_key(walk.tree, added, _key(cover, walk, added))
        row = any_member(walk.uncovered, walk.stream)
        rise = RISE * walk.cheapest[row]
        walk.weights[row] += rise
        for entry in entries_of(cover.row_starts, row):
            walk.worths[np.uint32(cover.columns[entry])] += rise


@lean_kernel
def anneal(cover: Lists, walk: Walk, temperatures: np.ndarray, first: int, tries: int) -> None:
    """Sweep over the columns. An uncovered row costs its weight, and no record is kept."""
    column = first * tries % len(walk.bits)
    for temperature in temperatures:
        for _ in range(tries):
            rise = (cover.costs[column] - walk.worths[column]) * (1 - 2 * walk.bits[column])
            # Free flips are sometimes refused, or else the sweep would repeat a cycle of them.
            if accepts(walk.stream, rise + 0.3 * temperature, temperature):
                _flip(cover, walk, column, False)
            column = column + 1 if column + 1 < len(walk.bits) else 0


@inline
def _column_to_add(cover: Lists, walk: Walk, row: int) -> int:
    """The row's column with the most worth for its cost. A tie goes to the least recently moved."""
    chosen, highest = -1, -LAST
    for entry in entries_of(cover.row_starts, row):
        column = np.uint32(cover.columns[entry])
        merit = walk.may_return[column] * _rate(cover, walk, column) - walk.moved_at[column]
        if merit > highest:
            chosen, highest = cover.columns[entry], merit
    return chosen


@inline
def _rate(cover: Lists, walk: Walk, column: Index) -> int:
    """A column's worth for its cost, in the high half of an integer that sorts in the same way."""
    return int(np.float32(walk.worths[column] / cover.costs[column]).view(np.int32)) * 2**32


@inline
def _key(cover: Lists, walk: Walk, column: Index) -> int:
    """Orders columns by their worth for their cost, and then by the step of their last move."""
    return _rate(cover, walk, column) + walk.moved_at[column]


@inline
def _set_key(tree: np.ndarray, column: Index, key: int) -> None:
    place = len(tree) // 2 + column
    while place and tree[np.uint32(place)] != key:
        tree[np.uint32(place)] = key
        key = min(key, tree[np.uint32(place ^ 1)])
        place >>= 1


@inline
def _lowest(tree: np.ndarray) -> int:
    place, columns = 1, len(tree) // 2
    while place < columns:
        place = 2 * place + (tree[np.uint32(2 * place)] != tree[1])
    return place - columns


@inline
def _is_redundant(cover: Lists, walk: Walk, column: int) -> bool:
    for entry in entries_of(cover.column_starts, column):
        if walk.support[cover.rows[entry], 0] == 1:
            return False
    return True


@inline
def _flip(cover: Lists, walk: Walk, column: int, updates_keys: bool) -> None:
    change, worth = 1 - 2 * walk.bits[column], walk.worths[column]
    walk.bits[column] = change > 0
    for entry in entries_of(cover.column_starts, column):
        row = np.uint32(cover.rows[entry])
        others, other = recount(walk.support, row, column, change)
        if others == 0:
            _set_uncovered(cover, walk, row, -change)
        elif others == 1:
            walk.worths[other] -= change * walk.weights[row]
            if updates_keys and walk.tree[len(walk.bits) + other] < LAST:
                _set_key(walk.tree, other, _key(cover, walk, other))
    walk.worths[column], walk.may_return[column] = worth, False
    include(walk.changed, column)
    _add_exactly(walk.excess, change * cover.costs[column])


@inline
def _set_uncovered(cover: Lists, walk: Walk, row: Index, change: int) -> None:
    if change > 0:
        include(walk.uncovered, row)
    else:
        exclude(walk.uncovered, row)
    weight = change * walk.weights[row]
    for entry in entries_of(cover.row_starts, row):
        column = np.uint32(cover.columns[entry])
        walk.worths[column] += weight
        walk.may_return[column] = True


@inline
def _keep_as_record(walk: Walk) -> None:
    walk.excess[0] = walk.excess[1] = 0
    while walk.changed[0]:
        column = walk.changed[walk.changed[0]]
        walk.record[column] = walk.bits[column]
        exclude(walk.changed, column)


@inline
def _add_exactly(total: np.ndarray, term: float) -> None:
    """Knuth's two-sum: add to `total[0]`, and add what rounding loses to `total[1]`."""
    before = total[0]
    total[0] = after = before + term
    kept = after - before
    total[1] += (before - (after - kept)) + (term - kept)
