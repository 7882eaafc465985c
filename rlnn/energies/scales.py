"""The scale of a quadratic energy, from which samplers take their default temperature."""

import math

import numpy as np

from rlnn.energies.forms import is_clique_energy, is_set_energy
from rlnn.energies.quadratic import Energy


def default_temperature(energy: Energy) -> float:
    """A share of a typical node's weight for sets and cliques, and else of a typical gradient."""
    weight = float(np.abs(energy.linear).sum()) / max(energy.nodes, 1)
    if is_clique_energy(energy):
        return 2 * weight or 1.0  # hot enough to leave one clique for another
    if is_set_energy(energy):
        return 0.3 * weight or 1.0
    sizes = np.append(np.abs(energy.coupling.data), abs(energy.uniform) * math.sqrt(energy.nodes))
    largest = float(sizes.max()) or 1.0  # divided out, or the squares could overflow
    return 0.2 * largest * math.sqrt(((sizes / largest) ** 2).sum() / energy.nodes) or 1.0
