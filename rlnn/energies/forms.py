"""Recognises the energies of independent sets and cliques, whichever problem built them."""

import math

import numpy as np

from rlnn.energies.quadratic import Energy

# Most other energies give themselves away within so many rows.
SAMPLE_ROWS = 1000


def is_set_energy(energy: Energy) -> bool:
    """Whether each coupling costs as much as its lighter end is worth, so that it is a ban."""
    matrix, weights = energy.coupling, np.maximum(-energy.linear, 0)
    if energy.uniform:
        return False
    if matrix.data.min(initial=math.inf) >= weights.max(initial=0):
        return True

    def bans(rows: int) -> bool:
        starts = matrix.indptr[: rows + 1]
        at_sources = np.repeat(weights[:rows], np.diff(starts))
        at_targets = weights[matrix.indices[: starts[-1]]]
        return bool((matrix.data[: starts[-1]] >= np.minimum(at_sources, at_targets)).all())

    return bans(SAMPLE_ROWS) and bans(energy.nodes)


def is_clique_energy(energy: Energy) -> bool:
    """Whether every pair is banned but those that the coupling refunds."""
    banned = energy.uniform > 0 and energy.uniform >= -energy.linear.min(initial=0) > 0
    return bool(banned and (energy.coupling.data == -energy.uniform).all())
