import math

import numpy as np

from rlnn.energies.quadratic import Energy
from rlnn.problems.problem import Problem


class Qubo(Problem):
    """The binary x with the smallest xᵀQx + offset, or with `maximize` the largest."""

    name = "qubo"
    maximize = False
    quadratic = True

    def build_energy(self) -> Energy:
        sign, graph = -1 if self.maximize else 1, self.graph
        return Energy(sign * graph.node_weights, graph.on_arcs(sign * graph.adjacency.data))

    def objective(self, state: np.ndarray) -> float:
        sources, targets = self.graph.arcs()
        pairs = self.graph.adjacency.data[state[sources] & state[targets] & (sources < targets)]
        terms = self.graph.node_weights[state], pairs, [self.graph.offset]
        return math.fsum(np.concatenate(terms).data)
