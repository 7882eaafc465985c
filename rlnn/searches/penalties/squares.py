"""Finds the weighted sums λ(aᵀx + slack − b)² in an energy."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from rlnn.energies.quadratic import Energy
from rlnn.searches.penalties.screening import row_of

#: The relative rounding error of one weight, and of the sum of a row.
ROUNDING, SUM_ROUNDING = 1e-14, 1e-10
#: The groups of proportional rows (twins) that are examined, for each second of the search.
GROUPS_PER_SECOND = 1000
#: Without slack bits: a limit on the smallest coefficient, and on each one's distance from whole.
LARGEST_LEAST, NOISE = 1000, 0.02


class Square(NamedTuple):
    """`weight`·(`coefficients`ᵀx[`nodes`] + `steps`ᵀx[`bits`] − `target`)².

    The steps are whole and rise in size, and their sums leave no gaps.
    """

    weight: float
    nodes: np.ndarray
    coefficients: np.ndarray
    bits: np.ndarray
    steps: np.ndarray
    target: float

    def settle(self, state: np.ndarray) -> None:
        """Give the slack bits their best values."""
        wanted = self.target - self.coefficients @ state[self.nodes] - self.steps.clip(max=0).sum()
        wanted = round(wanted)
        for bit, step in zip(self.bits[::-1].tolist(), self.steps[::-1].tolist(), strict=True):
            is_used = wanted >= abs(step)
            state[bit], wanted = is_used == (step > 0), wanted - is_used * abs(step)


def find_squares(energy: Energy, seconds: float) -> list[Square]:
    if not seconds:
        return []
    with np.errstate(all="ignore"):  # a guess that overflows fails its tests
        squares = list(_with_slack(energy, int(GROUPS_PER_SECOND * seconds) + 1))
        return squares or list(_over_all_nodes(energy))


def _with_slack(energy: Energy, most: int) -> Iterator[Square]:
    """Squares with slack bits. None holds another's, so each can be settled on its own."""
    is_slack, is_in_square = np.zeros((2, energy.nodes), np.bool_)
    for twins in _twins(energy.coupling)[:most]:
        square = _square_of(energy, twins)
        if square and not is_in_square[square.bits].any() and not is_slack[square.nodes].any():
            is_slack[square.bits] = is_in_square[square.nodes] = True
            yield square


def _twins(matrix: sparse.csr_array) -> list[np.ndarray]:
    """Groups of nodes whose rows are multiples of one another, as those of slack bits are."""
    arcs, degrees = matrix.tocoo(), np.diff(matrix.indptr)
    alike = (arcs.row < arcs.col) & (degrees[arcs.row] == degrees[arcs.col])
    first, second, values = arcs.row[alike], arcs.col[alike], arcs.data[alike]
    sizes = abs(matrix).sum(axis=1)
    probes = np.random.default_rng(0).normal(size=(2, len(sizes)))

    def seen(one: np.ndarray, other: np.ndarray) -> list[np.ndarray]:
        """Two random sums of each row, without the arc between the two nodes."""
        return [((matrix @ probe)[one] - values * probe[other]) / sizes[one] for probe in probes]

    (a, c), (b, d) = seen(first, second), seen(second, first)
    same = np.abs(a * d - b * c) < SUM_ROUNDING * np.hypot(a, c) * np.hypot(b, d)
    links = sparse.coo_array((values[same], (first[same], second[same])), matrix.shape)
    groups = connected_components(links, directed=False)[1]
    members = np.flatnonzero(np.bincount(groups)[groups] > 1)
    members = members[np.lexsort((sizes[members], groups[members]))]
    return np.split(members, np.flatnonzero(np.diff(groups[members])) + 1) if len(members) else []


def _square_of(energy: Energy, twins: np.ndarray) -> Square | None:
    """The square whose slack bits are among `twins`. Their linear terms show which those are."""
    (nodes, values), (others, seconds) = (row_of(energy.coupling, twin) for twin in twins[:2])
    mine, theirs = values[nodes != twins[1]], seconds[others != twins[0]]
    if len(mine) != len(theirs) or not theirs.any():
        return None
    third = np.abs(theirs).argmax()
    # The first twin's row, with the 2λa² that the square would have on its diagonal.
    diagonal = values[nodes == twins[1]].sum() * (mine[third] / theirs[third])
    place = nodes.searchsorted(twins[0])
    nodes, row = np.insert(nodes, place, twins[0]), np.insert(values, place, diagonal)
    places = nodes.searchsorted(twins).clip(max=len(nodes) - 1)
    if not diagonal > 0 or (nodes[places] != twins).any():
        return None

    # Each twin's linear term implies a value of b, on which the slack bits agree.
    targets = row[places] / diagonal / 2 - energy.linear[twins] / row[places]
    order, tolerance = targets.argsort(), ROUNDING * np.abs([*targets, *row / diagonal]).max()
    agreeing = np.split(order, np.flatnonzero(np.diff(targets[order]) > tolerance) + 1)
    squares = [
        _with_bits(energy, nodes, row, diagonal, places[np.sort(some)])
        for some in agreeing
        if 1 < len(some) < len(nodes)
    ]
    best = max(squares, key=lambda square: np.abs(square.steps).sum(), default=None)
    return best if best and len(best.bits) > 1 else None


def _with_bits(
    energy: Energy, nodes: np.ndarray, row: np.ndarray, diagonal: float, places: np.ndarray
) -> Square:
    """Take as slack bits the nodes at `places` whose sums leave no gaps. The first is the unit."""
    unit, linear = row[places[0]], energy.linear[nodes[places[0]]]
    coefficients = _whole_if_near(row / unit)
    weight = float(_whole_if_near(unit * (unit / diagonal) / 2))
    target = float(_whole_if_near((1 - linear / weight) / 2))
    places = places[coefficients[places] % 1 == 0]
    sizes = np.abs(coefficients[places])
    places = places[np.logical_and.accumulate(sizes <= sizes.cumsum() - sizes + 1)]
    others = np.delete(nodes, places), np.delete(coefficients, places)
    return Square(weight, *others, nodes[places], coefficients[places], target)


def _over_all_nodes(energy: Energy) -> Iterator[Square]:
    """An equation over all nodes, with whole and unequal coefficients and a small objective."""
    matrix, size = energy.coupling, energy.nodes
    if size < 4 or matrix.nnz < size * (size - 1):
        return
    third, second, first = abs(matrix).sum(axis=1).argsort()[-3:]
    row = matrix[[first]].toarray()[0]
    row[first] = row[second] * (row[third] / matrix[second, third])
    ratios = row / np.abs(row).min()
    for least in range(1, LARGEST_LEAST):
        coefficients = np.rint(least * ratios)
        if np.abs(least * ratios - coefficients).max() < NOISE:
            weight = float(np.median(row / coefficients) / coefficients[first] / 2)
            targets = (coefficients - energy.linear / coefficients / weight) / 2
            if weight > 0 and np.ptp(np.abs(coefficients)) and np.ptp(targets) < size:
                none, target = np.zeros(0, np.intp), float(np.rint(np.median(targets)))
                yield Square(weight, np.arange(size), coefficients, none, none, target)
            return


def _whole_if_near(numbers: np.ndarray) -> np.ndarray:
    whole = np.rint(numbers)
    return np.where(np.abs(numbers - whole) <= ROUNDING * np.abs(whole), whole, numbers)
