"""The coupling matrix in the form whose rows are quickest to add to a chain's field."""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from rlnn.energies.packed.rows import INT16_MAX, over_rows, whole_multiples
from rlnn.simd.bits import aligned_zeros, block_count
from rlnn.simd.compiling import inline, lean_kernel
from rlnn.simd.lanes import Vector, load, load_like, quarter, reinterpret, repeat, store
from rlnn.simd.loops import stay_rolled
from rlnn.simd.vector_type import WIDTH

# Adding a block of a row as bits, or a cache line of it as numbers, costs this many arcs.
ARCS_PER_BLOCK, ARCS_PER_LINE = 0.3, 1
# Rows that come from main memory are no quicker than arcs.
MOST_TABLE_BYTES = 2**24
# The nodes in 64 bytes of a row of bits. Of their 32 words, word j holds nodes j, j + 32 and so on.
WORDS, PAGE = 32, 512
# This many rows of bits can be added without overflowing half a byte.
BATCH = 15
# In fixed point, the sum of the largest row, and the least that any row may sum to.
FIXED_POINT_RANGE, COARSEST_ROW = 2**29, 2**16


class Rows(NamedTuple):
    """A matrix as lists of arcs and, if it is dense, in one of two forms that are quicker."""

    starts: np.ndarray
    targets: np.ndarray
    values: np.ndarray
    #: If all values are 1: whole pages of bits for each node, and last a row of zeros.
    bits: np.ndarray
    #: If not: every entry.
    table: np.ndarray


class Flips(NamedTuple):
    """A list of rows, with room for two more."""

    nodes: np.ndarray
    #: −1 where the row is to be taken off, and else 0.
    undo: np.ndarray


def new_flips(nodes: int) -> Flips:
    return Flips(aligned_zeros(nodes + 2, np.uint32), aligned_zeros(nodes + 2, np.int32))


def pack_rows(matrix: sparse.csr_array) -> tuple[float, Rows]:
    """Returns (unit, rows) with `matrix` = unit × rows."""
    nodes, starts, targets = matrix.shape[0], matrix.indptr, matrix.indices
    unit, values = _narrowest(matrix)
    blocks, row_bytes = block_count(nodes), block_count(nodes) * WIDTH * values.itemsize
    all_ones = values.dtype == np.int16 and matrix.nnz and values.min() == values.max() == 1
    as_bits = all_ones and matrix.nnz >= ARCS_PER_BLOCK * nodes * blocks
    most_bytes = min(64 * matrix.nnz / ARCS_PER_LINE, MOST_TABLE_BYTES)
    as_table = not as_bits and nodes * row_bytes <= most_bytes
    bits = aligned_zeros((nodes + 1 if as_bits else 0, -(-nodes // PAGE) * WIDTH), np.int8)
    table = aligned_zeros((nodes if as_table else 0, blocks * WIDTH), values.dtype)
    rows = Rows(starts, targets, values, bits, table)
    _fill(rows, bits.view(np.uint16))
    return unit, rows


def _narrowest(matrix: sparse.csr_array) -> tuple[float, np.ndarray]:
    """In int16 if that is exact, else in fixed point if that is fine enough, else in float64.

    A field in any of these does not drift as rows come and go, which one in float32 would.
    """
    data, degrees = matrix.data, np.diff(matrix.indptr)
    if (not data.size or data.min() == data.max()) and degrees.max() <= INT16_MAX:
        return float(data[:1].sum()), np.ones(len(data), np.int16)
    sums = over_rows(np.add, matrix, np.abs(data))
    unit, multiples = whole_multiples(data)
    if multiples is not None and sums.max() <= INT16_MAX * unit:
        return unit, multiples
    unit = float(sums.max()) / FIXED_POINT_RANGE
    if unit and sums[sums > 0].min() >= COARSEST_ROW * unit:
        return unit, np.rint(data / unit).astype(np.int32)
    unit = float(np.abs(data).max()) or 1.0
    return unit, data / unit


@lean_kernel
def _fill(rows: Rows, words: np.ndarray) -> None:
    # The matrix is symmetric. Writing the column keeps one write from waiting for the last.
    for node in range(len(words) - 1):
        word, bit = np.uint32(node // PAGE * WORDS + node % WORDS), 1 << node % PAGE // WORDS
        for arc in range(np.uint32(rows.starts[node]), np.uint32(rows.starts[node + 1])):
            words[np.uint32(rows.targets[arc]), word] |= bit
    for node in range(len(rows.table)):
        for arc in range(np.uint32(rows.starts[node]), np.uint32(rows.starts[node + 1])):
            rows.table[node, np.uint32(rows.targets[arc])] = rows.values[arc]


@inline
def add_rows(rows: Rows, flips: Flips, count: int, undone: int, field: np.ndarray) -> None:
    """Add or take off the first `count` rows of `flips`. `undone` of them are taken off."""
    if len(rows.bits):
        add_bit_rows(rows.bits, flips, count, undone, 0, field)
    elif len(rows.table):
        _add_table_rows(rows.table, flips, count, field)
    else:
        add_arcs(rows, flips, count, 0, field)


@inline
def add_arcs(rows: Rows, flips: Flips, count: int, doublings: int, field: np.ndarray) -> None:
    for flip in range(count):
        node, sign = flips.nodes[flip], (flips.undo[flip] | 1) << doublings
        # Unsigned indices spare Numba's check for negative ones.
        for arc in range(np.uint32(rows.starts[node]), np.uint32(rows.starts[node + 1])):
            field[np.uint32(rows.targets[arc])] += sign * rows.values[arc]


@inline
def _add_table_rows(table: np.ndarray, flips: Flips, count: int, field: np.ndarray) -> None:
    """A block stays in registers while it takes all the rows."""
    for start in range(0, len(field), WIDTH):
        sums = load(field, start)
        for flip in range(count):
            stay_rolled()
            sums += load(table, flips.nodes[flip] * table.shape[1] + start) * (flips.undo[flip] | 1)
        store(field, start, sums)


@inline
def add_bit_rows(
    bits: np.ndarray, flips: Flips, count: int, undone: int, doublings: int, field: np.ndarray
) -> None:
    """Add rows of bits to `field`, counting in half-bytes, a page at a time.

    Adding a row's inverse, less 1, takes it off. `undone` says how many rows are taken off.
    """
    for spare in range(count, count + 2):
        flips.nodes[np.uint64(spare)], flips.undo[np.uint64(spare)] = len(bits) - 1, 0
    for first in range(0, count, BATCH):
        end = min(first + BATCH, count)
        for page in range(0, len(field), PAGE):
            a = b = c = d = reinterpret(repeat(np.int8(0)), np.int16)
            for flip in range(first, end, 3):
                stay_rolled()
                even, odd = _sum_of_three(bits, flips, flip, page >> 3)
                a, b = a + even, b + odd
                c, d = c + (even >> 2 & 0x3333), d + (odd >> 2 & 0x3333)
            a, b = a - (c << 2), b - (d << 2)  # cheaper than masking in each round
            for shift in range(0, 16, 4):
                start = page + shift * WORDS
                if start < len(field):
                    _add_counts(a >> shift, undone, doublings, field, start)
                    _add_counts(b >> shift, undone, doublings, field, start + WORDS)
                if start + WIDTH < len(field):
                    _add_counts(c >> shift, undone, doublings, field, start + 2 * WORDS)
                    _add_counts(d >> shift, undone, doublings, field, start + 3 * WORDS)
        undone = 0


@inline
def _sum_of_three(bits: np.ndarray, flips: Flips, flip: int, byte: int) -> tuple[Vector, Vector]:
    """Add three rows with a full adder. Returns the two-bit sums of the even and the odd bits."""
    x, y = _page(bits, flips, flip, byte), _page(bits, flips, flip + 1, byte)
    z = _page(bits, flips, flip + 2, byte)
    ones, twos = x ^ y ^ z, (x & y) ^ ((x ^ y) & z)
    swapped = ((ones >> 1) ^ twos) & 0x5555
    return ones ^ (swapped << 1), twos ^ swapped


@inline
def _page(bits: np.ndarray, flips: Flips, flip: int, byte: int) -> Vector:
    row = flips.nodes[np.uint64(flip)] * bits.shape[1]
    undo = quarter(repeat(flips.undo[np.uint64(flip)]))  # in int32, a plain load repeats it
    return reinterpret(load(bits, row + byte), np.int16) ^ reinterpret(undo, np.int16)


@inline
def _add_counts(counts: Vector, undone: int, doublings: int, field: np.ndarray, start: int) -> None:
    change = ((counts & 15) << doublings) - (undone << doublings)
    store(field, start, load_like(counts, field, start) + change)
