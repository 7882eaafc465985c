"""Annealing over ejection chains: a flip, followed by the flips that best compensate for it.

The chain is accepted or refused as a whole. So it crosses a penalty of any height at the
temperature that suits the objective, without knowing what the penalty stands for: two flips change
a choice or keep a count, and four exchange two places of a permutation.
"""

from typing import NamedTuple

import numpy as np

from rlnn.energies.packed.rows import Sparse
from rlnn.searches.tools import Record, below, exponential, include, keep_if_lower
from rlnn.simd.compiling import Index, inline, lean_kernel

LONGEST_CHAIN = 10
#: Each link may also skip one node.
TRAIL_LENGTH = 2 * LONGEST_CHAIN + 1
WEIGHT, RANGE = range(2)


class Layout(NamedTuple):
    coupling: Sparse
    by_row: Sparse
    by_node: Sparse
    #: Each row's weight, and the largest slack that it can have.
    rows: np.ndarray


class Walk(NamedTuple):
    x: np.ndarray
    #: The gradient, without the rows.
    fields: np.ndarray
    #: What a flip adds to each bit. It is NaN on the trail, so that no node is chosen twice.
    steps: np.ndarray
    #: The slack that would satisfy each row, and the row's penalty.
    wanted: np.ndarray
    fines: np.ndarray
    #: The nodes that the chain flipped, and as ~node those that it skipped.
    trail: np.ndarray
    #: The least rise of the last chain from each node, by which the temperatures are set.
    rises: np.ndarray
    record: Record
    stream: np.ndarray


@lean_kernel
def anneal(layout: Layout, walk: Walk, temperatures: np.ndarray, tries: int) -> None:
    keep_if_lower(walk.record, walk.x)
    for temperature in temperatures:
        for _ in range(tries):
            _try_chain(layout, walk, temperature * exponential(walk.stream))


@inline
def _try_chain(layout: Layout, walk: Walk, allowance: float) -> None:
    first = node = below(walk.stream, len(walk.x))
    rise = walk.steps[node] * walk.fields[node] + _rise_in_rows(layout, walk, node)
    total, peak, least, length = 0.0, 0.0, np.inf, 0
    # The best flip is sometimes skipped, or else a node would always start the same chain.
    may_skip, links = below(walk.stream, 2), 2 + below(walk.stream, 3 * LONGEST_CHAIN)
    for link in range(LONGEST_CHAIN):
        total += rise
        peak, least = max(peak, total), min(least, total)
        # A chain whose rise has fallen again has repaired its penalty, and seldom gains by more.
        is_last = link + 1 >= min(links, LONGEST_CHAIN)
        is_last = is_last or (total < peak / 2 and below(walk.stream, 3) > 0)
        if total > allowance and is_last:
            break
        _flip(layout, walk, node)
        walk.trail[length], walk.steps[node], length = node, np.nan, length + 1
        if total <= allowance:
            break
        last = node
        for attempt in range(2):
            node, rise = _best_beside(layout, walk, last, -1, np.inf)
            if link and node >= 0 and total + rise > peak / 2:
                node, rise = _best_beside(layout, walk, first, node, rise)
            if attempt or node < 0 or not may_skip or below(walk.stream, 3):
                break
            walk.trail[length], walk.steps[node], length = ~node, np.nan, length + 1
        if node < 0:
            break
    walk.rises[first] = least
    _end_chain(layout, walk, length, total <= allowance)
    if total <= allowance:
        walk.record.costs[0] += total
        keep_if_lower(walk.record, walk.x)


@inline
def _end_chain(layout: Layout, walk: Walk, length: int, is_accepted: bool) -> None:
    for entry in walk.trail[:length]:
        node = max(entry, ~entry)
        if entry >= 0 and is_accepted:
            include(walk.record.changed, node)
        elif entry >= 0:
            _flip(layout, walk, node)
        walk.steps[node] = 1 - 2 * walk.x[node]


@inline
def _best_beside(
    layout: Layout, walk: Walk, node: int, chosen: int, lowest: float
) -> tuple[int, float]:
    """The cheapest flip among a node's neighbours and in its costliest row, if below `lowest`."""
    starts, others, _ = layout.coupling
    has_rows = len(walk.wanted) > 0
    for arc in range(np.uint32(starts[node]), np.uint32(starts[node + 1])):
        other = np.uint32(others[arc])
        rise = walk.steps[other] * walk.fields[other]
        if has_rows:
            rise += _rise_in_rows(layout, walk, other)
        if rise < lowest:
            chosen, lowest = int(other), rise
    starts, rows, _ = layout.by_node
    if starts[node] == starts[node + 1]:
        return chosen, lowest
    row = rows[starts[node] + below(walk.stream, starts[node + 1] - starts[node])]
    for entry in range(starts[node], starts[node + 1]):
        if walk.fines[rows[entry]] > walk.fines[row]:
            row = rows[entry]
    # No flip can save more than all penalties, which rules out most nodes cheaply.
    fines = 0.0
    for fine in walk.fines:
        fines += fine
    starts, others, values = layout.by_row
    for entry in range(np.uint32(starts[row]), np.uint32(starts[row + 1])):
        other = np.uint32(others[entry])
        rise = walk.steps[other] * walk.fields[other]
        fine = _fine(layout, row, walk.wanted[row] - walk.steps[other] * values[entry])
        if rise + fine - fines < lowest:
            rise += _rise_in_rows(layout, walk, other)
            if rise < lowest:
                chosen, lowest = int(other), rise
    return chosen, lowest


@inline
def _rise_in_rows(layout: Layout, walk: Walk, node: Index) -> float:
    rise, (starts, rows, values) = 0.0, layout.by_node
    for entry in range(np.uint32(starts[node]), np.uint32(starts[node + 1])):
        row = np.uint32(rows[entry])
        wanted = walk.wanted[row] - walk.steps[node] * values[entry]
        rise += _fine(layout, row, wanted) - walk.fines[row]
    return rise


@inline
def _fine(layout: Layout, row: Index, wanted: float) -> float:
    missing = wanted - min(max(np.rint(wanted), 0.0), layout.rows[row, RANGE])
    return layout.rows[row, WEIGHT] * missing * missing


@inline
def _flip(layout: Layout, walk: Walk, node: int) -> None:
    step = 1.0 - 2 * walk.x[node]
    walk.x[node] = not walk.x[node]
    starts, others, values = layout.coupling
    for arc in range(np.uint32(starts[node]), np.uint32(starts[node + 1])):
        walk.fields[np.uint32(others[arc])] += step * values[arc]
    starts, rows, values = layout.by_node
    for entry in range(np.uint32(starts[node]), np.uint32(starts[node + 1])):
        row = np.uint32(rows[entry])
        walk.wanted[row] -= step * values[entry]
        walk.fines[row] = _fine(layout, row, walk.wanted[row])
