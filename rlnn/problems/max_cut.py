import math

import numpy as np

from rlnn.energies.packed.rows import over_rows
from rlnn.energies.quadratic import Energy
from rlnn.problems.problem import Problem


class MaxCut(Problem):
    """The split of the nodes in two with the heaviest edges between the sides."""

    name = "maxcut"

    def build_energy(self) -> Energy:
        adjacency = self.graph.adjacency
        return Energy(
            -over_rows(np.add, adjacency, adjacency.data), self.graph.on_arcs(2 * adjacency.data)
        )

    def objective(self, state: np.ndarray) -> float:
        adjacency = self.graph.adjacency
        leaving = np.repeat(state, self.graph.degrees) & ~state[adjacency.indices]
        return math.fsum(adjacency.data[leaving].data)

    def canonical(self, state: np.ndarray) -> np.ndarray:
        return state ^ state[:1]
