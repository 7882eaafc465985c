"""The coupling matrix in the smallest form that is exact, and the adding of its rows to a field."""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from rlnn.simd.bits import aligned_zeros, block_count
from rlnn.simd.compiling import inline, lean_kernel
from rlnn.simd.lanes import Vector, load, repeat, store
from rlnn.simd.vector_type import WIDTH

# A masked add over a block of 64 nodes costs about as much as this many scattered adds.
ARCS_PER_BLOCK = 0.3
# The nodes in 64 bytes of a dense row. Byte j holds lane j of eight blocks, a bit for each.
PAGE = 8 * WIDTH
# So many rows add up within half a byte.
BATCH = 15
INT16_MAX = 2**15 - 1


class Rows(NamedTuple):
    """A matrix by rows: as lists of arcs, and also as bit masks if those are faster."""

    starts: np.ndarray
    targets: np.ndarray
    values: np.ndarray
    #: Whole pages for each node if the matrix is dense and all its values are 1; else no rows.
    masks: np.ndarray


def whole_multiples(values: np.ndarray) -> tuple[float, np.ndarray | None]:
    """A positive unit of which all `values` are int16 multiples, and those, if there is one."""
    sizes = np.abs(values)
    smallest, largest = sizes.min(initial=np.inf, where=sizes > 0), sizes.max(initial=0)
    for unit in float(smallest) if largest else 1.0, 2.0, 1.0:
        if largest / INT16_MAX < unit:
            multiples = np.rint(np.divide(values, unit, out=sizes), out=sizes).astype(np.int16)
            if np.array_equal(np.multiply(sizes, unit, out=sizes), values):
                return unit, multiples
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
    if values is None or largest_row_sum(starts, values) > INT16_MAX:
        largest = float(np.abs(matrix.data).max()) or 1.0
        unit, values, all_equal = largest, matrix.data / largest, False
    dense = all_equal and matrix.nnz >= ARCS_PER_BLOCK * nodes * block_count(nodes)
    masks = aligned_zeros((nodes if dense else 0, -(-nodes // PAGE) * WIDTH), np.int8)
    _set_page_bits(starts, targets, masks)
    return unit, Rows(starts, targets, values, masks)


@lean_kernel
def largest_row_sum(starts: np.ndarray, values: np.ndarray) -> int:
    most = 0
    for node in range(len(starts) - 1):
        row_sum = 0
        for arc in range(np.uint32(starts[node]), np.uint32(starts[node + 1])):
            row_sum += abs(values[arc])
        most = max(most, row_sum)
    return most


def row_masks(starts: np.ndarray, targets: np.ndarray) -> np.ndarray:
    """Each row as plain bit masks, one for each block."""
    masks = aligned_zeros((len(starts) - 1, block_count(len(starts) - 1)), np.int64)
    _set_bits(starts, targets, masks)
    return masks


@lean_kernel
def _set_bits(starts: np.ndarray, targets: np.ndarray, masks: np.ndarray) -> None:
    # The matrix is symmetric. Writing the column keeps one write from waiting for the last.
    for node in range(len(masks)):
        for arc in range(np.uint32(starts[node]), np.uint32(starts[node + 1])):
            masks[np.uint32(targets[arc]), node // WIDTH] |= 1 << node % WIDTH


@lean_kernel
def _set_page_bits(starts: np.ndarray, targets: np.ndarray, masks: np.ndarray) -> None:
    for node in range(len(masks)):
        byte, bit = node // PAGE * WIDTH + node % WIDTH, 1 << node // WIDTH % 8
        for arc in range(np.uint32(starts[node]), np.uint32(starts[node + 1])):
            masks[np.uint32(targets[arc]), byte] |= bit


@inline
def add_rows(rows: Rows, nodes: np.ndarray, signs: np.ndarray, field: np.ndarray) -> None:
    """Add each node's row to `field`, times its sign. The signs are all ±1, or all ±2."""
    if len(rows.masks):
        for first in range(0, len(nodes), BATCH):
            batch = slice(first, first + BATCH)
            _add_masks(rows.masks, nodes[batch], signs[batch], field)
        return
    for flip in range(len(nodes)):
        node, sign = nodes[flip], signs[flip]
        # Unsigned indices spare Numba's check for negative ones.
        for arc in range(np.uint32(rows.starts[node]), np.uint32(rows.starts[node + 1])):
            field[np.uint32(rows.targets[arc])] += sign * rows.values[arc]


@inline
def _add_masks(masks: np.ndarray, nodes: np.ndarray, signs: np.ndarray, field: np.ndarray) -> None:
    """Counts in half-bytes, 128 nodes at a time. Adding a row's inverse, less 1, takes it off."""
    size, inverted = abs(signs[0]), 0
    for sign in signs[: len(nodes)]:
        inverted += sign < 0
    for first in range(0, len(field), PAGE):
        a = b = c = d = repeat(np.int8(0))
        for flip in range(len(nodes)):
            bits = load(masks, nodes[flip] * masks.shape[1] + first // 8) ^ (signs[flip] >> 7)
            a, b = a + (bits & 0x11), b + (bits >> 1 & 0x11)
            c, d = c + (bits >> 2 & 0x11), d + (bits >> 3 & 0x11)
        _add_counts(a, first, inverted, size, field)
        _add_counts(b, first + WIDTH, inverted, size, field)
        _add_counts(c, first + 2 * WIDTH, inverted, size, field)
        _add_counts(d, first + 3 * WIDTH, inverted, size, field)


@inline
def _add_counts(pairs: Vector, start: int, inverted: int, size: int, field: np.ndarray) -> None:
    for half in range(2):
        at = start + half * PAGE // 2
        if at < len(field):
            count = (pairs >> 4 * half & 15) - inverted
            store(field, at, load(field, at) + (count + count if size == 2 else count))
