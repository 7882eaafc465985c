"""A model as the kernel sees it: columns, some of them in groups that hold a single 1."""

from typing import NamedTuple

import numpy as np

from rlnn.energies.constrained.model import Model
from rlnn.energies.packed.rows import Sparse, over_rows, sparse_arrays


class Layout(NamedTuple):
    by_row: Sparse
    by_column: Sparse
    quadratic: Sparse
    #: For each row: its bounds, its tolerance, and the cost of a unit outside, or 0 if it is hard.
    rows: np.ndarray
    #: Each column's least and largest value, which are the same if it is fixed.
    ranges: np.ndarray
    #: Each column's group, or −1; and in a permutation also the group of its value.
    groups: np.ndarray
    group_starts: np.ndarray
    members: np.ndarray
    #: Each column's place among the members of its group.
    places: np.ndarray


def lay_out(model: Model) -> Layout:
    flat, variables = model.flat, model.variables
    rows, ranges = flat.rows, np.column_stack(variables.ranges)
    is_fixed = ranges[:, 0] == ranges[:, 1]

    groups = np.full((variables.columns, 2), -1, np.int32)
    lists = [np.zeros(0, np.int32)]
    sizes: list[int] = []
    for block in variables.blocks:
        for side, columns in enumerate([block.columns, block.columns.T][: 1 + block.distinct]):
            groups[columns, side] = len(sizes) + np.arange(block.count)[:, None]
            lists.append(columns.ravel())
            sizes += [block.values] * block.count
    # A row that requires exactly one of its bits is a group too, if they are in no other.
    matrix, is_plain = rows.matrix, (groups[:, 0] < 0) & (flat.tops == 1) & ~is_fixed
    is_odd = over_rows(np.maximum, matrix, (matrix.data != 1) | ~is_plain[matrix.indices]) > 0
    is_one = (rows.lower == 1) & (rows.upper == 1) & np.isinf(rows.weights)
    for row in np.flatnonzero(is_one & ~is_odd & (np.diff(matrix.indptr) > 1)).tolist():
        columns = matrix.indices[matrix.indptr[row] : matrix.indptr[row + 1]]
        if groups[columns, 0].max() < 0:
            groups[columns, 0] = len(sizes)
            lists.append(columns)
            sizes.append(len(columns))

    members, group_starts = (
        np.concatenate(lists, dtype=np.int32),
        np.cumsum([0, *sizes], dtype=np.int32),
    )
    places = np.zeros(variables.columns, np.int32)
    places[members] = np.arange(len(members)) - np.repeat(group_starts[:-1], sizes)
    fines = np.where(np.isinf(rows.weights), 0, rows.weights)
    return Layout(
        by_row=sparse_arrays(matrix),
        by_column=sparse_arrays(matrix.T.tocsr()),
        quadratic=sparse_arrays(flat.quadratic),
        rows=np.column_stack([rows.lower, rows.upper, rows.tolerances, fines]),
        ranges=ranges.astype(np.int32),
        groups=groups,
        group_starts=group_starts,
        members=members,
        places=places,
    )
