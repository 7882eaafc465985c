"""Recognises the structure of an energy, whichever problem built it."""

import math
from typing import TYPE_CHECKING, Any

import numpy as np

from rlnn.base.best import resolution_of
from rlnn.energies.quadratic import Energy
from rlnn.energies.tour import TourEnergy

if TYPE_CHECKING:
    from rlnn.energies.constrained.model import Model

# Most other energies fail the test for a set within this many rows.
SAMPLE_ROWS = 1000


def is_set_energy(energy: Energy) -> bool:
    """Whether each coupling is at least its lighter end's weight, so that no optimum pays one."""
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
    """Whether the uniform coupling forbids all pairs but those for which an edge cancels it."""
    banned = energy.uniform > 0 and energy.uniform >= -energy.linear.min(initial=0) > 0
    return bool(banned and (energy.coupling.data == -energy.uniform).all())


def on_one_block(model: "Model", distinct: bool, *kinds: type) -> list[Any]:
    """The model's terms, if there is one of each kind and all variables form one block of choices.

    Otherwise the list is empty. `distinct` says whether the block must be a permutation.
    """
    blocks = [(block.count, block.distinct) for block in model.variables.blocks]
    terms = [term for kind in kinds for term in model.terms if type(term) is kind]
    is_all = len(terms) == len(model.terms) and tuple(map(type, terms)) == kinds
    return terms if is_all and blocks == [(len(model.variables), distinct)] else []


def quadratic_resolution(energy: Energy) -> float:
    """The difference in energy that a proof may ignore, or 0 if no proof can be trusted."""
    weights, couplings = energy.linear, energy.coupling.data
    magnitude = np.abs(weights).sum() + np.abs(couplings).sum()
    if not is_set_energy(energy) and not is_clique_energy(energy):  # a set pays no coupling
        weights = np.concatenate([weights, couplings, [energy.uniform]])
        magnitude += abs(energy.uniform) * energy.nodes**2
    return resolution_of(weights, magnitude)


def model_resolution(model: "Model") -> float:
    """The difference in cost that a proof may ignore, or 0 if no proof can be trusted."""
    parts = [term.weights_and_magnitude(model.variables) for term in model.terms]
    weights = np.concatenate([np.zeros(0), *(weights for weights, _ in parts)])
    return resolution_of(weights, abs(model.constant) + sum(magnitude for _, magnitude in parts))


def tour_resolution(energy: TourEnergy) -> float:
    """The same for a tour's length. It measures all pairs, so it is for a few cities."""
    cities = np.arange(energy.size)
    distances = energy.distances(cities[:, None], cities)
    return resolution_of(distances, np.abs(distances).sum())
