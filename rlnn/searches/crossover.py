"""Partition crossover: combines two states into one that is at least as good as both."""

import numpy as np

from rlnn.energies.packed.rows import Sparse
from rlnn.energies.quadratic import Energy
from rlnn.simd.compiling import lean_kernel


def take_better_parts(energy: Energy, x: np.ndarray, other: np.ndarray) -> float:
    """Copy into `x` each connected part on which `other` differs and is no worse.

    No coupling joins two parts, so each is decided on its own. Returns the change in energy.
    """
    matrix, differs, part = energy.coupling, x != other, np.empty(len(x), np.uint32)
    coupling = Sparse(matrix.indptr, matrix.indices, matrix.data)
    return _take_parts(energy.linear, coupling, x, differs, ~differs, part)


@lean_kernel
def _take_parts(
    linear: np.ndarray,
    coupling: Sparse,
    x: np.ndarray,
    differs: np.ndarray,
    seen: np.ndarray,
    part: np.ndarray,
) -> float:
    total, (starts, targets, values) = 0.0, coupling
    for root in range(len(x)):
        if seen[root]:
            continue
        seen[root], part[0] = True, root
        size, visited, change = 1, 0, 0.0
        while visited < size:
            node = part[visited]
            visited += 1
            # The gradient halfway between the parents gives the change of a quadratic exactly.
            gradient = linear[node]
            for arc in range(np.uint32(starts[node]), np.uint32(starts[node + 1])):
                other = np.uint32(targets[arc])
                gradient += values[arc] * (0.5 if differs[other] else x[other])
                if not seen[other]:
                    seen[other], part[size] = True, other
                    size += 1
            change += gradient * (1 - 2 * x[node])
        if change <= 0:
            total += change
            for member in range(size):
                x[part[member]] = not x[part[member]]
    return total
