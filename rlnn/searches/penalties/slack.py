"""Takes slack bits out of the search.

A change of x needs many slack bits to change with it, which single flips seldom achieve. Their best
values can be computed from x, so no state is lost, and a weak penalty can still be broken.
"""

import numpy as np
from scipy import sparse

from rlnn.energies.quadratic import Energy
from rlnn.searches.ejection.driver import Landscape
from rlnn.searches.merging import Part
from rlnn.searches.penalties.squares import ROUNDING, find_squares


class Slackless:
    """The `kept` nodes of a part, which has this `energy`. The others are slack bits."""

    def __init__(self, part: Part, energy: Energy, seconds: float) -> None:
        self._part, self._energy = part, energy
        self.squares = find_squares(energy, seconds)
        self.kept = np.ones(energy.nodes, np.bool_)
        for square in self.squares:
            self.kept[square.bits] = False
        self.landscape = self._take_out(energy) if self.squares else Landscape.of(energy)

    def state(self) -> np.ndarray:
        return self._part.state()[self.kept]

    def whole(self, state: np.ndarray) -> np.ndarray:
        whole = np.zeros(len(self.kept), np.bool_)
        whole[self.kept] = state
        for square in self.squares:
            square.settle(whole)
        return self._part.whole(whole)

    def knapsack_error(self) -> float:
        """How far the energy's gradient is from that of one square and a linear cost.

        The square was found within a tolerance, which can hide a cost beside a large penalty.
        """
        [square], size = self.squares, len(self.kept)
        row, costs = np.zeros((2, size))
        row[square.nodes], row[square.bits] = square.coefficients, square.steps
        costs[self.kept] = self.landscape.energy.linear
        x = np.random.default_rng(0).integers(2, size=(8, size))
        others = (x * row).sum(axis=1, keepdims=True) - x * row - square.target
        expected = costs + square.weight * row * (2 * others + row)
        return float(np.abs(self._energy.gradient(x) - expected).max())

    def _take_out(self, energy: Energy) -> Landscape:
        weights, nodes, coefficients, _, steps, targets = zip(*self.squares, strict=True)
        entries = np.concatenate(coefficients), np.concatenate(nodes)
        starts = np.cumsum([0, *map(len, nodes)])
        rows = sparse.csr_array((*entries, starts), (len(nodes), energy.nodes))[:, self.kept]
        weighted = sparse.diags_array(np.array(weights)) @ rows
        squares = rows.T @ weighted
        linear = energy.linear[self.kept] - squares.diagonal() + 2 * (np.array(targets) @ weighted)
        upper = sparse.triu(energy.coupling[self.kept][:, self.kept] - 2 * squares, 1, format="csr")
        upper = upper.multiply(abs(upper) > ROUNDING * abs(squares))
        upper.eliminate_zeros()
        highs = np.array(targets) - [some.clip(max=0).sum() for some in steps]
        ranges = np.array([np.abs(some).sum() for some in steps])
        return Landscape(Energy(linear, upper + upper.T), rows, np.array(weights), highs, ranges)
