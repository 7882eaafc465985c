"""Covers a graph with a few large cliques if it can, whatever the order of its nodes.

Python's integers serve as bit sets: they are quick enough here, and need no compiling.
"""

import functools
from collections.abc import Callable, Iterator

import numpy as np

from rlnn.base.run import Run
from rlnn.simd.vector_type import WIDTH

#: Gives a node's neighbours as a bit set.
Rows = Callable[[int], int]
#: With one more bit for "no node", a clique fits in one word.
LARGEST_CLIQUE = WIDTH - 1
# With smaller cliques, or with more of them for each node of a greedy set, exchanges do better.
LEAST_MEAN_SIZE, CLIQUES_PER_GREEDY_NODE = 8, 1.6
# The work of reading or comparing a row, and what each of its blocks adds.
ROW_COST, BLOCK_COST = 3e-7, 6e-9
# If a node conflicts with more picks than this on average, the kernel's counts overflow.
MOST_CONFLICTS = 10
# Later cliques are assumed to be at most this many times as large as the first few.
HOPED_GROWTH = 1.25
SHARE_OF_TIME = 0.2


def small_cover(masks: np.ndarray, run: Run) -> list[list[int]] | None:
    """Disjoint cliques that hold every node, or None if that takes too many or too long."""
    rows = functools.cache(lambda node: int.from_bytes(masks[node].tobytes(), "little"))
    row_cost, left = ROW_COST + BLOCK_COST * masks.shape[1], run.remaining()
    degrees = degrees_of(masks)
    order = np.argsort(degrees, kind="stable").tolist()
    most = min(
        CLIQUES_PER_GREEDY_NODE * _greedy_size(rows, order),
        len(masks) / max(LEAST_MEAN_SIZE, degrees.mean() / MOST_CONFLICTS),
    )
    uncovered, cliques = (1 << len(masks)) - 1, list[list[int]]()
    for first in order:
        if uncovered >> first & 1:
            # Most graphs are given up after three cliques.
            waiting, found = uncovered.bit_count(), len(cliques)
            hoped = HOPED_GROWTH * (len(masks) - waiting) / found if found > 2 else LARGEST_CLIQUE
            if (most - found) * hoped < waiting or run.remaining() < (1 - SHARE_OF_TIME) * left:
                return None
            run.spend(row_cost * (rows(first) & uncovered).bit_count())
            cliques.append(_grow(rows, first, uncovered))
            uncovered ^= sum(1 << node for node in cliques[-1])
    return cliques


def degrees_of(masks: np.ndarray) -> np.ndarray:
    # Of a signed number, NumPy would count the bits of the absolute value.
    return np.bitwise_count(masks.view(np.uint64)).sum(axis=1)


def _greedy_size(rows: Rows, order: list[int]) -> int:
    blocked = size = 0
    for node in order:
        if not blocked >> node & 1:
            blocked, size = blocked | rows(node), size + 1
    return size


def _grow(rows: Rows, first: int, uncovered: int) -> list[int]:
    """Grow a clique from `first`, preferring nodes whose neighbours are most like its own.

    That keeps a natural group whole, where growing the largest clique would mix parts of two.
    """
    clique, around = [first], rows(first)
    fitting = around & uncovered
    for node in sorted(_members(fitting), key=lambda node: (rows(node) ^ around).bit_count()):
        if fitting >> node & 1 and len(clique) < LARGEST_CLIQUE:
            clique.append(node)
            fitting &= rows(node)
    return clique


def _members(nodes: int) -> Iterator[int]:
    while nodes:
        yield (last := nodes.bit_length() - 1)
        nodes ^= 1 << last
