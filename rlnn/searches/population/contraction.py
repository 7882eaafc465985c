"""Shrinks an energy by eliminating each node whose bias or one coupling outweighs all its others.

Such a node follows a leader. That removes trees and paths, which are most of a very sparse graph,
and heavy weights that fix or tie variables, which would distort the temperatures. In Ising form a
bias is a coupling to one more node, the anchor, which comes last and is always 0.
"""

import math
from itertools import count
from typing import NamedTuple

import numpy as np
from scipy import sparse

from rlnn.base.best import Best
from rlnn.base.clock import off_the_clock
from rlnn.energies.quadratic import Energy
from rlnn.searches.merging import Part

# A pass costs some ten sweeps, so it must remove this share of the nodes, or of the weight.
WORTHWHILE = 0.1
# Only this many passes may be made for the weight alone, since they get no cheaper.
WEIGHTY_PASSES = 8
# The work of a pass for each arc, and the most of the time that the passes may take.
ARC_COST, TIME_SHARE = 7e-8, 0.4
#: Weights count as heavy if they are this many times the next lighter ones.
GAP = 8

#: Each node's leader, and whether it is opposed to it.
Following = tuple[np.ndarray, np.ndarray]


class Contraction(NamedTuple):
    """`energy` is on the leaders. In some optimum each node equals its leader, unless `opposed`."""

    energy: Energy
    leaders: np.ndarray
    opposed: np.ndarray


class ContractedPart(Part):
    def __init__(self, best: Best, contraction: Contraction) -> None:
        self._contraction = contraction
        super().__init__(best)

    def state(self) -> np.ndarray:
        energy, leaders, opposed = self._contraction
        state = np.empty(energy.nodes + 1, np.bool_)
        state[leaders] = self.best.state ^ opposed
        return state[:-1]

    def whole(self, state: np.ndarray) -> np.ndarray:
        return np.append(state, False)[self._contraction.leaders] ^ self._contraction.opposed


def part_of(best: Best, contraction: Contraction | None) -> Part:
    return ContractedPart(best, contraction) if contraction else Part(best)


def contract(energy: Energy, seconds: float = math.inf) -> Contraction | None:
    """Contract within a share of the search's `seconds`. Returns None if little can be removed."""
    if energy.uniform:
        return None
    coupling, fields = energy.coupling, energy.gradient(np.full(energy.nodes, 0.5))
    # A cut has no fields, apart from rounding errors. Beside a large weight, a small field is real.
    fields[np.abs(fields) <= np.minimum(1e-14 * np.abs(energy.linear), 1e-4)] = 0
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
    """A threshold that separates the heavy weights in this sample from the rest, or 0 if none."""
    sizes = np.sort(sizes[sizes > 0])
    sizes = sizes[len(sizes) // 10 :]  # the lightest of any real weights lie far apart
    gaps = np.flatnonzero(sizes[1:] / GAP > sizes[:-1])
    return float(sizes[gaps[-1] + 1]) / 2 if len(gaps) else 0.0


def _follow_together(
    coupling: sparse.csr_array, fields: np.ndarray, heavy: float
) -> Following | None:
    """Contract cycles and cliques of heavy couplings, in which no single one dominates.

    Nodes that heavy weights join move as one if those can all be kept, and if breaking one would
    cost more than the light weights could repay.
    """
    with off_the_clock():
        from scipy.sparse.csgraph import connected_components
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
    """Follow each node's leaders to the last one, and number those consecutively."""
    while (leaders[leaders] != leaders).any():
        leaders, against = leaders[leaders], against ^ against[leaders]
    return ((leaders == np.arange(len(leaders))).cumsum() - 1)[leaders], against
