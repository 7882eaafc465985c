"""A quick test, on a few rows of the coupling, of whether an energy may hold penalties."""

import numpy as np
from scipy import sparse

from rlnn.energies.forms import is_set_energy
from rlnn.energies.quadratic import Energy

PROBES, MATES = 8, 5
# A weight above this many times the lower quartile suggests a penalty. Gaussian ones reach 15.
UNEVEN = 25
# The objective perturbs a squared sum, so only this share of its pairs must fit, this closely.
AGREEING, TOLERANCE = 0.75, 0.25


def may_hold_penalties(energy: Energy) -> bool:
    matrix, nodes = energy.coupling, energy.nodes
    if energy.uniform or not matrix.nnz:
        return False
    # Nodes are sampled by their arcs, so that none is isolated.
    places = np.linspace(0, matrix.nnz - 1, PROBES).astype(matrix.indptr.dtype)
    probes = matrix.indptr.searchsorted(places, "right") - 1
    if all(_is_unbiased(energy, probe) for probe in probes):
        # Without biases it is a cut, unless one squared sum holds all nodes.
        return matrix.nnz > 0.8 * nodes**2 and _mostly_squares(matrix, probes)
    if is_set_energy(energy):
        # Weights that are close but not equal suggest a penalty less a small cost.
        lightest, heaviest = -energy.linear.max(), -energy.linear.min()
        is_alike = lightest > heaviest / 2 or not np.ptp(np.diff(matrix.indptr))
        return bool(lightest < heaviest and is_alike) and _mostly_squares(matrix, probes)
    sizes = np.sort(np.abs(matrix.data[:: matrix.nnz // 4096 + 1]))
    largest = max(matrix.data.max(), -matrix.data.min())
    return bool(largest / UNEVEN > sizes[len(sizes) // 4]) or _mostly_squares(matrix, probes)


def row_of(matrix: sparse.csr_array, node: int) -> tuple[np.ndarray, np.ndarray]:
    arcs = slice(matrix.indptr[node], matrix.indptr[node + 1])
    return matrix.indices[arcs], matrix.data[arcs]


def _is_unbiased(energy: Energy, node: int) -> bool:
    values = row_of(energy.coupling, node)[1]
    return bool(abs(energy.linear[node] + values.sum() / 2) <= 1e-12 * np.abs(values).sum())


def _mostly_squares(matrix: sparse.csr_array, probes: np.ndarray) -> bool:
    return 3 * sum(_is_in_square(matrix, probe) for probe in probes) >= len(probes)


def _is_in_square(matrix: sparse.csr_array, node: int) -> bool:
    """A penalty is a node's heaviest coupling, or if it is weak, its most frequent one."""
    values = row_of(matrix, node)[1]
    _, places, counts = np.unique(values, return_index=True, return_counts=True)
    arcs = {np.abs(values).argmax(), *places[counts == max(counts.max(), 3)][-1:]}
    return any(_is_of_rank_one(matrix, node, arc) for arc in arcs)


def _is_of_rank_one(matrix: sparse.csr_array, node: int, arc: int) -> bool:
    """In λ(aᵀx − b)², every two neighbours j and k of node i give Jⱼₖ/(JᵢⱼJᵢₖ) = 1/(2λaᵢ²)."""
    others, values = row_of(matrix, node)
    with np.errstate(all="ignore"):
        # Squares overlap. Nodes in this arc's square are coupled to both its ends about equally.
        sides = np.array([values, _entries(matrix, others[arc], others)]) / values[arc]
        unlike = np.abs(np.log(np.abs(sides))).max(axis=0)
        mates = np.argsort(unlike)[:MATES]
        mates = np.append(arc, mates[unlike[mates] < np.log(UNEVEN / 3)])
        if len(mates) < 2 or (len(mates) == 2 and unlike[mates[1]] > TOLERANCE):
            return False
        block = np.array([_entries(matrix, other, others[mates]) for other in others[mates]])
        ratios = block / values[mates] * (abs(values[arc]) / values[mates])[:, None]
        usual = ratios[0, 1]
        agreeing = (np.abs(ratios / usual - 1) < TOLERANCE).sum() / (block.size - len(block))
    return bool(usual > 0 and agreeing > AGREEING)


def _entries(matrix: sparse.csr_array, node: int, wanted: np.ndarray) -> np.ndarray:
    others, values = row_of(matrix, node)
    if not len(others):
        return np.zeros(len(wanted))
    places = others.searchsorted(wanted).clip(max=len(others) - 1)
    return values[places] * (others[places] == wanted)
