"""An energy as the sweeps read it: in 16-bit numbers if possible, and in their order of visits."""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from rlnn.energies.packed.rows import over_rows, whole_multiples
from rlnn.energies.quadratic import Energy

#: The largest whole gradient, which leaves the noise and the biases some room above it.
STEEPEST = 2**13
# Weights are rounded only if nine in ten come to this many units. Beside a penalty, few do.
FEWEST_STEPS = 8


class Packed(NamedTuple):
    """An energy divided by `unit`. Row i is that of node `nodes[i]`, and `targets` are nodes."""

    nodes: np.ndarray
    linear: np.ndarray
    starts: np.ndarray
    targets: np.ndarray
    values: np.ndarray
    #: The size of every coupling, or 0 if they differ. Equal ones are counted instead of summed.
    common_size: np.number
    has_negatives: bool
    #: Each row's lowest gradient, to which a count is added.
    lowest: np.ndarray
    unit: float
    is_rounded: bool


def pack(energy: Energy, steepest: float, classes: np.ndarray) -> Packed:
    """No gradient may be larger than `steepest`. The rows are sorted by the nodes' `classes`."""
    matrix, nodes = energy.coupling, _visiting_order(energy.coupling, classes)
    unit, linear, values, is_rounded = _numbers(energy, steepest)
    rows = sparse.csr_array((values, matrix.indices, matrix.indptr), matrix.shape)[nodes]
    linear, sizes = linear[nodes], np.abs(values)
    largest, has_negatives = sizes.max(initial=0), bool(values.min(initial=0) < 0)
    negatives = over_rows(np.add, rows, rows.data.clip(max=0)) if has_negatives else 0
    return Packed(
        nodes,
        linear,
        rows.indptr.astype(np.int32, copy=False),
        rows.indices.astype(np.int32, copy=False),
        rows.data,
        common_size=largest * (sizes == largest).all(),
        has_negatives=has_negatives,
        lowest=(linear + negatives).astype(linear.dtype),
        unit=unit,
        is_rounded=is_rounded,
    )


def _visiting_order(coupling: sparse.csr_array, classes: np.ndarray) -> np.ndarray:
    """By class, so that terms stay in registers, and by degree, so that loops are predictable."""
    order = np.arange(len(classes), dtype=np.int32)
    if np.count_nonzero(coupling.diagonal(1)) > len(order) / 3:
        # In a lattice each node would wait for the one before it, so four runs take turns.
        interleaved = len(order) // 4 * 4
        order[:interleaved] = order[:interleaved].reshape(4, -1).T.ravel()
    keys = np.diff(coupling.indptr), classes
    return order[np.lexsort([key[order].astype(np.uint16) for key in keys])]  # a radix sort


def _numbers(energy: Energy, steepest: float) -> tuple[float, np.ndarray, np.ndarray, bool]:
    """A unit, the linear terms and the couplings in that unit, and whether they were rounded.

    A sweep is twice as fast in int16 as in float32. Offered states are scored exactly.
    """
    unit, multiples = whole_multiples(np.append(energy.linear, energy.coupling.data))
    if multiples is not None and not energy.uniform and steepest / STEEPEST <= unit:
        return unit, multiples[: energy.nodes], multiples[energy.nodes :], False
    unit = steepest / STEEPEST
    values, halfway = energy.coupling.data / unit, np.full(energy.nodes, 0.5)
    if energy.uniform or (np.abs(values) < FEWEST_STEPS).sum() > len(values) / 10:
        return unit, (energy.linear / unit).astype(np.float32), values.astype(np.float32), False
    # Rounding the field at the middle keeps a cut symmetric, so couplings are even.
    rounded = energy.coupling.copy()
    rounded.data = 2 * np.rint(values / 2)
    linear = np.rint(energy.gradient(halfway) / unit) - rounded @ halfway
    return unit, linear.astype(np.int16), rounded.data.astype(np.int16), True
