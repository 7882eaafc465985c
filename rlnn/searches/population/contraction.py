"""Shrinks an energy: a node can follow a bias or a coupling that outweighs all else that it feels.

That removes trees and chains, which are most of a very sparse graph. It also removes pins and ties,
whose weights would throw the temperatures off. In Ising form a bias is a coupling to one more
node, the anchor, which comes last and is always 0.
"""

import math
from itertools import count
from typing import NamedTuple

import numpy as np
from scipy import sparse

from rlnn.base.clock import import_off_the_clock
from rlnn.energies.quadratic import Energy
from rlnn.searches.incumbent import Incumbent, Part

# A pass costs some ten sweeps, so it must remove this share of the nodes, or of the weight.
WORTHWHILE = 0.1
# Only so many passes may be made for the weight alone, since they get no cheaper.
WEIGHTY_PASSES = 8
# The work of a pass for each arc, and the most of the time that the passes may take.
ARC_COST, TIME_SHARE = 7e-8, 0.4
#: Heavy weights are so many times the next lighter ones.
GAP = 8

#: Each node's leader, and whether it is opposed to it.
Following = tuple[np.ndarray, np.ndarray]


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
        state = np.empty(energy.nodes + 1, np.bool_)
        state[leaders] = self.incumbent.state ^ opposed
        return state[:-1]

    def whole(self, state: np.ndarray) -> np.ndarray:
        return np.append(state, False)[self._contraction.leaders] ^ self._contraction.opposed


def contract(energy: Energy, seconds: float = math.inf) -> Contraction | None:
    """None if it gains little. It leaves most of a search of so many `seconds`."""
    if energy.uniform:
        return None
    coupling, fields = energy.coupling, energy.gradient(np.full(energy.nodes, 0.5))
    fields[np.abs(fields) <= 1e-14 * np.abs(energy.linear)] = 0  # so that a cut stays a cut
    leaders, opposed = np.arange(energy.nodes), np.zeros(energy.nodes, np.bool_)
    work = 0.0
    for passes in count():
        work += ARC_COST * coupling.nnz
        if passes and coupling.nnz and work > TIME_SHARE * seconds:
            break
        following = _follow(coupling, fields, by_weight=passes < WEIGHTY_PASSES)
        if following is None:
            break
        groups, against = _numbered(*following)
        size, anchor = len(fields), groups[-1]
        joining = sparse.csr_array(
            (1.0 - 2 * against[:-1], (np.arange(size), groups[:-1])), (size, anchor + 1)
        )
        # One triangle, since sums in another order would round to an asymmetric matrix.
        upper = sparse.triu(joining.T @ coupling @ joining, 1, format="csr")
        fields = (joining.T @ fields - upper[:, [anchor]].toarray().ravel() / 2)[:-1]
        coupling = upper[:-1, :-1] + upper[:-1, :-1].T
        leaders, opposed = groups[leaders], opposed ^ against[leaders]
    if coupling is energy.coupling:
        return None
    return Contraction(Energy(fields - coupling.sum(axis=1) / 2, coupling), leaders, opposed)


def _follow(coupling: sparse.csr_array, fields: np.ndarray, by_weight: bool) -> Following | None:
    starts, sizes, biases = coupling.indptr, np.abs(coupling.data), 2 * np.abs(fields)
    nodes, joined = np.arange(len(fields)), np.flatnonzero(np.diff(starts))
    if not len(nodes):
        return None
    strongest, total = biases.copy(), biases.copy()
    strongest[joined] = np.maximum(np.maximum.reduceat(sizes, starts[joined]), biases[joined])
    total[joined] += np.add.reduceat(sizes, starts[joined])
    weak = 2 * strongest >= total
    is_weighty = by_weight and strongest[weak].sum() > WORTHWHILE * total.sum()
    if weak.sum() < WORTHWHILE * len(nodes) and not is_weighty:
        heavy = _above_gap(np.append(strongest, sizes[:: len(sizes) // 4096 + 1]))
        return _follow_together(coupling, fields, heavy) if by_weight and heavy else None

    sources, targets = nodes.repeat(np.diff(starts)), coupling.indices
    held = weak & (biases == strongest)
    # Among the weak, a node follows only an earlier one, so that no followers form a ring.
    may_lead = (~weak | held)[targets] | (targets < sources)
    arcs = np.flatnonzero((weak & ~held)[sources] & (sizes == strongest[sources]) & may_lead)
    arcs = arcs[np.diff(sources[arcs], prepend=-1) > 0]
    leaders = np.append(np.where(held, len(nodes), nodes), len(nodes))
    against = np.append(held & (fields < 0), False)
    leaders[sources[arcs]], against[sources[arcs]] = targets[arcs], coupling.data[arcs] > 0
    return (leaders, against) if len(arcs) or held.any() else None


def _above_gap(sizes: np.ndarray) -> float:
    """A size that the heavy ones exceed, also those outside this sample; 0 if none stand out."""
    sizes = np.sort(sizes[sizes > 0])
    sizes = sizes[len(sizes) // 10 :]  # the lightest of any real weights lie far apart
    gaps = np.flatnonzero(sizes[1:] / GAP > sizes[:-1])
    return float(sizes[gaps[-1] + 1]) / 2 if len(gaps) else 0.0


def _follow_together(
    coupling: sparse.csr_array, fields: np.ndarray, heavy: float
) -> Following | None:
    """Rings and cliques of ties, in which no single one outweighs the others.

    Nodes that heavy weights join move as one if those can all be kept, and if breaking one would
    cost more than the light weights could repay.
    """
    connected_components = import_off_the_clock("scipy.sparse.csgraph").connected_components
    anchoring = sparse.csr_array(-2 * fields[:, None])
    arcs = sparse.block_array([[coupling, anchoring], [anchoring.T, None]], format="coo")
    size, is_heavy = len(fields) + 1, np.abs(arcs.data) >= heavy
    # Each node has a copy for each bit, and a heavy arc joins the copies that it wants together.
    sources, targets = arcs.row[is_heavy], arcs.col[is_heavy] + size * (arcs.data[is_heavy] > 0)
    ends = np.append(sources, sources + size), np.append(targets, (targets + size) % (2 * size))
    copies = sparse.coo_array((np.ones(len(ends[0])), ends), (2 * size, 2 * size))
    zeros, ones = connected_components(copies, directed=False)[1].reshape(2, size)
    groups, is_light = np.minimum(zeros, ones), ~is_heavy & (arcs.row < size - 1)
    light = np.bincount(groups[arcs.row[is_light]], np.abs(arcs.data[is_light]), 2 * size)
    nodes, lasts = np.arange(size), np.zeros(2 * size, np.intp)
    np.maximum.at(lasts, groups, nodes)
    leaders = np.where((zeros != ones) & (light[groups] <= heavy), lasts[groups], nodes)
    return (leaders, zeros != zeros[leaders]) if (leaders != nodes).any() else None


def _numbered(leaders: np.ndarray, against: np.ndarray) -> Following:
    """Each node's last leader, by its number among those."""
    while (leaders[leaders] != leaders).any():
        leaders, against = leaders[leaders], against ^ against[leaders]
    return ((leaders == np.arange(len(leaders))).cumsum() - 1)[leaders], against
