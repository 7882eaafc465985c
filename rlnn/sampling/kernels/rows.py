"""The coupling matrix in the smallest form that is exact, and the adding of its rows to a field."""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from rlnn.jit import inline, kernel
from rlnn.sampling.kernels.lanes import (
    WIDTH,
    aligned_zeros,
    block_count,
    load,
    repeat,
    store,
    where,
)

# A masked add over a block of 64 nodes costs about as much as this many scattered adds.
ARCS_PER_BLOCK = 0.3
# Masks are added this many blocks at a time, so masks and fields are padded to a multiple of it.
GROUP = 4
INT8_MAX = 127


class Rows(NamedTuple):
    """A matrix by rows: as lists of arcs, and also as bit masks if those are faster."""

    starts: np.ndarray
    targets: np.ndarray
    values: np.ndarray
    #: Shape (nodes, blocks) if the matrix is dense and all its values are 1; else empty.
    masks: np.ndarray


def padded_blocks(nodes: int) -> int:
    return -(-block_count(nodes) // GROUP) * GROUP


def whole_multiples(values: np.ndarray) -> tuple[float, np.ndarray | None]:
    """A positive unit of which all `values` are int16 multiples, and those, if there is one."""
    sizes = np.abs(values)
    if not sizes.any():
        return 1.0, sizes.astype(np.int16)
    for unit in (sizes.min(initial=np.inf, where=sizes > 0), 2.0, 1.0):
        if sizes.max() / np.iinfo(np.int16).max < unit:
            multiples = np.rint(values / unit)
            if np.array_equal(multiples * unit, values):
                return float(unit), multiples.astype(np.int16)
    return 1.0, None


def pack_rows(matrix: sparse.csr_array) -> tuple[float, Rows]:
    """Returns (unit, rows) with `matrix` = unit × rows, in int16 if no sum of a row overflows it.

    Whole numbers take a quarter of the vector instructions, and their sums never drift.
    """
    nodes, starts, targets = matrix.shape[0], matrix.indptr, matrix.indices
    all_equal = matrix.nnz > 0 and matrix.data.min() == matrix.data.max()
    values: np.ndarray | None
    if all_equal or not matrix.nnz:
        unit, values = float(matrix.data[:1].sum()), np.ones(matrix.nnz, np.int16)
    else:
        unit, values = whole_multiples(matrix.data)
    if values is None or largest_row_sum(starts, values) > np.iinfo(np.int16).max:
        largest = float(np.abs(matrix.data).max()) or 1.0
        unit, values, all_equal = largest, matrix.data / largest, False
    dense = all_equal and matrix.nnz >= ARCS_PER_BLOCK * nodes * block_count(nodes)
    masks = (
        row_masks(starts, targets, padded_blocks(nodes)) if dense else np.zeros((0, 0), np.int64)
    )
    return unit, Rows(starts, targets, values, masks)


@kernel
def largest_row_sum(starts: np.ndarray, values: np.ndarray) -> int:
    most = 0
    for node in range(len(starts) - 1):
        row_sum = 0
        for arc in range(np.uint32(starts[node]), np.uint32(starts[node + 1])):
            row_sum += abs(values[arc])
        most = max(most, row_sum)
    return most


def row_masks(starts: np.ndarray, targets: np.ndarray, blocks: int) -> np.ndarray:
    masks = aligned_zeros((len(starts) - 1, blocks), np.int64)
    _set_bits(starts, targets, masks)
    return masks


@kernel
def _set_bits(starts: np.ndarray, targets: np.ndarray, masks: np.ndarray) -> None:
    # The matrix is symmetric. Writing the column keeps one write from waiting for the last.
    for node in range(len(masks)):
        for arc in range(np.uint32(starts[node]), np.uint32(starts[node + 1])):
            masks[np.uint32(targets[arc]), node // WIDTH] |= 1 << node % WIDTH


@inline
def add_rows(rows: Rows, nodes: np.ndarray, signs: np.ndarray, field: np.ndarray) -> None:
    """Add each node's row to `field`, with its sign: a step costs its flips, not a product."""
    if len(rows.masks):
        for first in range(0, len(nodes), INT8_MAX):
            batch = slice(first, first + INT8_MAX)
            _add_masks(rows.masks, nodes[batch], signs[batch], field)
        return
    for flip in range(len(nodes)):
        node, sign = nodes[flip], signs[flip]
        # Unsigned indices spare Numba's check for negative ones.
        for arc in range(np.uint32(rows.starts[node]), np.uint32(rows.starts[node + 1])):
            field[np.uint32(rows.targets[arc])] += sign * rows.values[arc]


@inline
def _add_masks(masks: np.ndarray, nodes: np.ndarray, signs: np.ndarray, field: np.ndarray) -> None:
    """Sums in int8 registers, 64 nodes to an instruction, four blocks at once to hide latency."""
    for group in range(masks.shape[1] // GROUP):
        block = group * GROUP
        a = b = c = d = repeat(np.int8(0))
        for flip in range(len(nodes)):
            row, sign = masks[nodes[flip]], signs[flip]
            a, b = where(row[block], a + sign, a), where(row[block + 1], b + sign, b)
            c, d = where(row[block + 2], c + sign, c), where(row[block + 3], d + sign, d)
        start = block * WIDTH
        store(field, start, load(field, start) + a)
        store(field, start + WIDTH, load(field, start + WIDTH) + b)
        store(field, start + 2 * WIDTH, load(field, start + 2 * WIDTH) + c)
        store(field, start + 3 * WIDTH, load(field, start + 3 * WIDTH) + d)
