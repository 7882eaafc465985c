"""Rules that shrink a set cover instance and keep one of its cheapest solutions.

1. If a row has only one column, that column is taken.
2. A column is dropped if it has no row, or if another has all of its rows and costs no more.
3. A row is dropped if it has all the columns of another row, since covering that one covers it.

The rules work on one bipartite graph, whose nodes are the columns and then the rows.
"""

from typing import NamedTuple

import numpy as np

from rlnn.base.run import Run
from rlnn.searches.covering.cover import Cover
from rlnn.searches.tools import entries_of
from rlnn.simd.compiling import inline, lean_kernel

OPEN, TAKEN, DROPPED = 0, 1, 2
# A step reads about this many entries, and this is its work.
ENTRIES, STEP_COST = 1000, 2e-5


class Reduced(NamedTuple):
    #: Marks the columns that the rules took.
    is_taken: np.ndarray
    #: The rows and columns that are left, in breadth-first order, which keeps neighbours close.
    rows: np.ndarray
    columns: np.ndarray
    #: A cover of those rows by those columns.
    solution: np.ndarray


class _Graph(NamedTuple):
    starts: np.ndarray
    targets: np.ndarray
    costs: np.ndarray
    solution: np.ndarray
    status: np.ndarray
    #: Each node's number of open neighbours.
    degrees: np.ndarray
    #: A circular queue of the nodes to examine, and how many have left it and entered it.
    queue: np.ndarray
    counts: np.ndarray
    is_queued: np.ndarray


def reduce(cover: Cover, solution: np.ndarray, seconds: float, run: Run) -> Reduced:
    """Apply the rules for at most `seconds`, and adapt `solution` without raising its cost."""
    lists, nodes = cover.lists, cover.columns + cover.rows
    starts = np.append(lists.column_starts[:-1], lists.row_starts + np.int64(len(lists.rows)))
    graph = _Graph(
        starts,
        np.append(lists.rows + np.int32(cover.columns), lists.columns),
        cover.costs,
        solution.copy(),
        status=np.zeros(nodes, np.int8),
        degrees=np.diff(starts).astype(np.int32),
        queue=np.arange(nodes, dtype=np.int32)[::-1].copy(),  # rows first, for the first rule
        counts=np.array([0, nodes]),
        is_queued=np.ones(nodes, np.bool_),
    )
    for steps in run.stretches(None, seconds, STEP_COST):
        _examine_queued(graph, ENTRIES * len(steps))
        if graph.counts[0] == graph.counts[1]:
            break
    order = graph.queue[: _order_breadth_first(graph, graph.status != OPEN)]
    rows, columns = order[order >= cover.columns] - cover.columns, order[order < cover.columns]
    return Reduced(graph.status[: cover.columns] == TAKEN, rows, columns, graph.solution[columns])


@lean_kernel
def _examine_queued(graph: _Graph, entries: int) -> None:
    while graph.counts[0] < graph.counts[1] and entries > 0:
        node = graph.queue[graph.counts[0] % len(graph.queue)]
        graph.counts[0] += 1
        graph.is_queued[node] = False
        entries -= _examine(graph, node) if graph.status[node] == OPEN else 1


@inline
def _examine(graph: _Graph, node: int) -> int:
    """Find the nodes that have all the neighbours of `node`. Returns the entries that were read."""
    status, degrees, costs = graph.status, graph.degrees, graph.costs
    is_row, rarest, entries = node >= len(costs), -1, 1
    for arc in entries_of(graph.starts, node):
        neighbour = graph.targets[arc]
        entries += 1
        if status[neighbour] == OPEN and (rarest < 0 or degrees[neighbour] < degrees[rarest]):
            rarest = neighbour
    if rarest < 0:
        status[node] = DROPPED
        return entries
    for arc in entries_of(graph.starts, rarest):
        other = graph.targets[arc]
        entries += 1
        if other == node or status[other] != OPEN or degrees[other] < degrees[node]:
            continue
        if is_row or costs[other] <= costs[node]:
            shared = _shared_until_first_miss(graph, node, other)
            entries += 1 + shared
            if shared == degrees[node]:
                _drop(graph, other if is_row else node)
                if not is_row:
                    graph.solution[other] |= graph.solution[node]
                    break
    if is_row and degrees[node] == 1:  # the column's other rows have just been dropped
        status[node], status[rarest] = DROPPED, TAKEN
    return entries


@inline
def _shared_until_first_miss(graph: _Graph, node: int, other: int) -> int:
    """Count the open neighbours of `node`, up to the first that is no neighbour of `other`."""
    shared, low, end = 0, graph.starts[other], graph.starts[other + 1]
    for arc in entries_of(graph.starts, node):
        neighbour = graph.targets[arc]
        if graph.status[neighbour] == OPEN:
            high = end
            while low < high:
                middle = (low + high) >> 1
                low, high = (
                    (middle + 1, high) if graph.targets[middle] < neighbour else (low, middle)
                )
            if low == end or graph.targets[low] != neighbour:
                break
            shared += 1
    return shared


@inline
def _drop(graph: _Graph, node: int) -> None:
    """Only a node that has lost a neighbour can newly lie within another, so these are queued."""
    graph.status[node] = DROPPED
    for arc in entries_of(graph.starts, node):
        neighbour = graph.targets[arc]
        graph.degrees[neighbour] -= 1
        if graph.status[neighbour] == OPEN and not graph.is_queued[neighbour]:
            graph.is_queued[neighbour] = True
            graph.queue[graph.counts[1] % len(graph.queue)] = neighbour
            graph.counts[1] += 1


@lean_kernel
def _order_breadth_first(graph: _Graph, is_seen: np.ndarray) -> int:
    """List the unseen nodes in the queue's array, and return their number."""
    visited = listed = 0
    for root in range(len(is_seen)):
        if not is_seen[root]:
            is_seen[root], graph.queue[listed] = True, root
            listed += 1
        while visited < listed:
            for arc in entries_of(graph.starts, graph.queue[visited]):
                neighbour = graph.targets[arc]
                if not is_seen[neighbour]:
                    is_seen[neighbour], graph.queue[listed] = True, neighbour
                    listed += 1
            visited += 1
    return listed
