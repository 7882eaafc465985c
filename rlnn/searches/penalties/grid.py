"""Finds a permutation's variables: a grid, with a penalty on every pair in a row or a column."""

import math
from collections.abc import Iterator
from functools import reduce

import numpy as np
from scipy import sparse

from rlnn.searches.penalties.screening import PROBES, row_of

SHORTEST_LINE = 4


def find_grid(matrix: sparse.csr_array) -> np.ndarray | None:
    """The nodes, each at its place in the grid."""
    size = matrix.shape[0]
    if np.diff(matrix.indptr).min() < max(2 * math.sqrt(size), 2 * SHORTEST_LINE) - 2:
        return None
    for is_penalty in _guesses(matrix):
        bans = sparse.csr_array((is_penalty.astype(np.float32), matrix.indices, matrix.indptr))
        bans = bans.copy()
        bans.eliminate_zeros()
        if (cells := _arranged(_without_strays(bans))) is not None:
            return cells
    return None


def _guesses(matrix: sparse.csr_array) -> Iterator[np.ndarray]:
    """Guess which arcs are penalties: the largest values that all nodes have, or all large ones."""
    probes = np.linspace(0, matrix.shape[0] - 1, PROBES).astype(int)
    counted = (np.unique(row_of(matrix, probe)[1], return_counts=True) for probe in probes)
    common = reduce(
        np.intersect1d, (values[counts >= SHORTEST_LINE - 1] for values, counts in counted)
    )
    guess = np.zeros(matrix.nnz, np.bool_)
    for value in common[common > 0][::-1][:2]:  # rows and columns may differ
        yield (guess := guess | (matrix.data == value))
    values = np.sort(row_of(matrix, 0)[1].clip(0))
    widest = np.diff(values, prepend=0).argmax()
    yield matrix.data > values[widest] - np.diff(values, prepend=0)[widest] / 2


def _without_strays(bans: sparse.csr_array) -> sparse.csr_array:
    """Drop costs that happen to equal the penalty. Unlike penalties, they form few triangles."""
    degrees, side = np.diff(bans.indptr), math.isqrt(bans.shape[0])
    if not degrees.min() == 2 * side - 2 < degrees.max() < 3 * side:
        return bans
    suspects = sparse.diags_array((degrees > degrees.min()).astype(np.float32))
    triangles = (suspects @ bans @ bans).multiply(bans)
    return bans - ((triangles > 0).astype(np.float32) - (triangles >= side - 2))


def _arranged(bans: sparse.csr_array) -> np.ndarray | None:
    size, degrees = bans.shape[0], np.diff(bans.indptr)
    if not 0 < degrees.min() == degrees.max():
        return None
    near = row_of(bans, 0)[0]
    is_in_row = np.isin(near, row_of(bans, near[0])[0]) | (near == near[0])
    lines = np.append(0, near[~is_in_row]), np.append(0, near[is_in_row])
    shape = len(lines[0]), len(lines[1])
    if math.prod(shape) != size or min(shape) < SHORTEST_LINE:
        return None
    # A node meets the first column in its own row, and the first row in its own column.
    places = np.array([bans[:, line] @ np.arange(len(line)) for line in lines]).astype(np.intp)
    for side, line in enumerate(lines):
        places[side, line] = np.arange(len(line))
    arcs = bans.tocoo()
    if (places.max(axis=1) >= shape).any():
        return None
    cells = np.full(shape, -1)
    cells[tuple(places)] = np.arange(size)
    is_in_line = (places[:, arcs.row] == places[:, arcs.col]).any(axis=0)
    return cells if cells.min() >= 0 and is_in_line.all() else None
