"""An energy for 64 chains at once: each chain is a SIMD lane, and one bit of a node's int64."""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from rlnn.energies.packed.rows import whole_multiples
from rlnn.energies.quadratic import Energy
from rlnn.simd.compiling import inline
from rlnn.simd.lanes import Vector, repeat, stored, where


class LaneEnergy(NamedTuple):
    """`linear` and the coupling's `values` are of the narrowest type that holds every gradient."""

    linear: np.ndarray
    starts: np.ndarray
    targets: np.ndarray
    values: np.ndarray
    uniform: float
    #: No flip changes the energy by more.
    steepest: float


def coupling_sizes(energy: Energy) -> sparse.csr_array:
    matrix = energy.coupling
    return sparse.csr_array((np.abs(matrix.data), matrix.indices, matrix.indptr), matrix.shape)


def reaches(energy: Energy, sizes: sparse.csr_array) -> np.ndarray:
    """How large each node's gradient can be."""
    half = np.full(energy.nodes, 0.5)
    return np.abs(energy.gradient(half)) + sizes @ half + abs(energy.uniform) * energy.nodes / 2


def pack_for_lanes(energy: Energy, steepest: float | None = None) -> tuple[float, LaneEnergy]:
    """Returns (unit, energy / unit), in int8 or int16 if that is exact, and else in float32."""
    nodes, matrix = energy.nodes, energy.coupling
    terms = np.append(energy.linear, matrix.data)
    steepest = steepest or float(reaches(energy, coupling_sizes(energy)).max())
    unit, multiples = whole_multiples(terms)
    if multiples is None or energy.uniform or steepest / np.iinfo(np.int16).max > unit:
        unit, terms = steepest, (terms / steepest).astype(np.float32)
    else:
        # A term may wrap round in int8, since only whole gradients need to fit.
        terms = multiples.astype(np.int8 if steepest / unit <= np.iinfo(np.int8).max else np.int16)
    arcs = matrix.indptr, matrix.indices, terms[nodes:]
    return unit, LaneEnergy(terms[:nodes], *arcs, energy.uniform / unit, steepest / unit)


@inline
def sparse_gradient(energy: LaneEnergy, x: np.ndarray, node: int) -> Vector:
    """Recompute a gradient, by one masked add for each arc. That is faster than storing it."""
    gradient = repeat(energy.linear[node])
    for arc in range(np.uint32(energy.starts[node]), np.uint32(energy.starts[node + 1])):
        gradient = where(x[np.uint32(energy.targets[arc])], gradient + energy.values[arc], gradient)
    return gradient


@inline
def lane_gradient(energy: LaneEnergy, x: np.ndarray, ones: Vector, node: int) -> Vector:
    gradient = sparse_gradient(energy, x, node)
    if energy.uniform:
        gradient += where(stored(x[node]), ones - 1, ones) * energy.uniform
    return gradient


@inline
def count_ones(energy: LaneEnergy, x: np.ndarray) -> Vector:
    ones = repeat(energy.linear[0]) * 0
    if energy.uniform:
        for node in range(len(x)):
            ones = where(stored(x[node]), ones + 1, ones)
    return ones
