"""A coupling matrix's values as whole numbers or combined by row, and its rows as bit masks."""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from rlnn.simd.bits import aligned_zeros, block_count
from rlnn.simd.compiling import lean_kernel
from rlnn.simd.vector_type import WIDTH

INT16_MAX = 2**15 - 1


class Sparse(NamedTuple):
    """The arrays of a CSR matrix, which a kernel can take as one argument."""

    starts: np.ndarray
    indices: np.ndarray
    values: np.ndarray


def sparse_arrays(matrix: sparse.csr_array) -> Sparse:
    """Sorted, and with one type of index, so that each kernel is compiled once."""
    matrix.sort_indices()
    starts, indices = (one.astype(np.int32, copy=False) for one in (matrix.indptr, matrix.indices))
    return Sparse(starts, indices, matrix.data)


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


def over_rows(combine: np.ufunc, matrix: sparse.csr_array, entries: np.ndarray) -> np.ndarray:
    """`entries`, laid out as those of `matrix`, combined within each row; 0 for an empty one."""
    filled, combined = np.diff(matrix.indptr) > 0, np.zeros(matrix.shape[0])
    combined[filled] = combine.reduceat(entries, matrix.indptr[:-1][filled])
    return combined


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
