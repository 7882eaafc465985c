"""Shrinks a cut: a node whose strongest coupling outweighs its others can follow that neighbour.

That removes trees and chains, which are most of a very sparse graph.
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from rlnn.problems import Energy
from rlnn.search.incumbent import Incumbent, Part

# A pass costs some ten sweeps, so it must remove this share of the nodes.
WORTHWHILE = 0.1


class Contraction(NamedTuple):
    """Some best state has, at each node, its leader's bit in `energy`, or the opposite."""

    energy: Energy
    leaders: np.ndarray
    opposed: np.ndarray


class ContractedPart(Part):
    def __init__(self, incumbent: Incumbent, contraction: Contraction) -> None:
        self._contraction = contraction
        super().__init__(incumbent)

    def state(self) -> np.ndarray:
        energy, leaders, opposed = self._contraction
        state = np.empty(energy.nodes, np.bool_)
        state[leaders] = self.incumbent.state ^ opposed
        return state

    def whole(self, state: np.ndarray) -> np.ndarray:
        return state[self._contraction.leaders] ^ self._contraction.opposed


def contract(energy: Energy) -> Contraction | None:
    """For an energy that values a state and its opposite alike. None if it gains little."""
    coupling = energy.coupling
    leaders, opposed = np.arange(energy.nodes), np.zeros(energy.nodes, np.bool_)
    while (followed := _follow(coupling)) is not None:
        groups, against = followed
        joining = sparse.csr_array((1.0 - 2 * against, (np.arange(len(groups)), groups)))
        # One triangle, since sums in another order would round to an asymmetric matrix.
        upper = sparse.triu(joining.T @ coupling @ joining, 1, format="csr")
        coupling = upper + upper.T
        leaders, opposed = groups[leaders], opposed ^ against[leaders]
    if coupling is energy.coupling:
        return None
    return Contraction(Energy(-coupling.sum(axis=1) / 2, coupling), leaders, opposed)


def _follow(coupling: sparse.csr_array) -> tuple[np.ndarray, np.ndarray] | None:
    """Each node's group, and whether it is opposed to the group's first node."""
    nodes, starts, sizes = np.arange(coupling.shape[0]), coupling.indptr, np.abs(coupling.data)
    joined = np.flatnonzero(np.diff(starts))
    strongest, total = np.zeros((2, len(nodes)))
    strongest[joined] = np.maximum.reduceat(sizes, starts[joined])
    total[joined] = np.add.reduceat(sizes, starts[joined])
    weak = 2 * strongest >= total
    if weak.sum() < max(2, WORTHWHILE * len(nodes)):
        return None

    sources, targets = nodes.repeat(np.diff(starts)), coupling.indices
    # Among the weak, a node follows only an earlier one, so that no followers form a ring.
    arcs = weak[sources] & (sizes == strongest[sources]) & (~weak[targets] | (targets < sources))
    arcs = np.flatnonzero(arcs)
    arcs = arcs[np.diff(sources[arcs], prepend=-1) > 0]
    leaders, against = nodes.copy(), np.zeros(len(nodes), np.bool_)
    leaders[sources[arcs]], against[sources[arcs]] = targets[arcs], coupling.data[arcs] > 0
    leaders[np.diff(starts) == 0] = joined[0] if len(joined) else 0
    while (leaders[leaders] != leaders).any():
        leaders, against = leaders[leaders], against ^ against[leaders]
    numbers = (leaders == nodes).cumsum() - 1
    return (numbers[leaders], against) if numbers[-1] < len(nodes) - 1 else None
