"""Kernels for `MessagePassing` at its default width, on a CPU.

A search predicts several times for each call, and torch spends most of a prediction on overheads.
"""

import numpy as np

from rlnn.simd.compiling import inline, lean_kernel
from rlnn.simd.lanes import Vector, load_like, maximum, quarter, reinterpret, repeat, store

WIDTH = 32
#: The channels in one row of the sparse product.
GROUP = 8


@lean_kernel
def sparse_product(
    starts: np.ndarray, columns: np.ndarray, weights: np.ndarray, rows: np.ndarray, out: np.ndarray
) -> None:
    """A CSR matrix times `rows`, which is read as a matrix of `GROUP` columns."""
    zeros = reinterpret(quarter(quarter(repeat(0.0))), np.float32)
    for row in range(len(starts)):
        total, stop = zeros, starts[row + 1] if row + 1 < len(starts) else len(columns)
        for entry in range(np.uint32(starts[row]), np.uint32(stop)):
            total += load_like(zeros, rows, GROUP * columns[entry]) * weights[entry]
        store(out, GROUP * row, total)


@lean_kernel
def dense_layer(x: np.ndarray, layer: np.ndarray, floor: float, out: np.ndarray) -> None:
    """The last row of `layer` is the bias. No output is below `floor`."""
    for node in range(len(x)):
        store(out, WIDTH * node, maximum(_affine(x, node, layer), floor))


@lean_kernel
def add_update(
    hidden: np.ndarray, keep: np.ndarray, received: np.ndarray, receive: np.ndarray
) -> None:
    for node in range(len(hidden)):
        update = maximum(_affine(hidden, node, keep) + _affine(received, node, receive), 0)
        store(hidden, WIDTH * node, update + load_like(update, hidden, WIDTH * node))


@inline
def _affine(x: np.ndarray, node: int, layer: np.ndarray) -> Vector:
    """Two sums run side by side, so that no addition waits for the one before it."""
    inputs, odd = x.shape[1], reinterpret(quarter(repeat(0.0)), np.float32)
    even = load_like(odd, layer, WIDTH * inputs)
    for pair in range(inputs // 2):
        even += load_like(odd, layer, WIDTH * 2 * pair) * x[node, np.uint32(2 * pair)]
        odd += load_like(odd, layer, WIDTH * (2 * pair + 1)) * x[node, np.uint32(2 * pair + 1)]
    if inputs % 2:
        even += load_like(odd, layer, WIDTH * (inputs - 1)) * x[node, inputs - 1]
    return even + odd
