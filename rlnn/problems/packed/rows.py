"""A coupling matrix's values as whole numbers, and its rows as bit masks."""

import numpy as np
from scipy import sparse

from rlnn.simd.bits import aligned_zeros, block_count
from rlnn.simd.compiling import lean_kernel
from rlnn.simd.vector_type import WIDTH

INT16_MAX = 2**15 - 1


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


def row_totals(matrix: sparse.csr_array, entries: np.ndarray) -> np.ndarray:
    """The sum of each row's `entries`, which are laid out as those of `matrix`."""
    filled, totals = np.diff(matrix.indptr) > 0, np.zeros(matrix.shape[0])
    totals[filled] = np.add.reduceat(entries, matrix.indptr[:-1][filled], dtype=np.float64)
    return totals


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
