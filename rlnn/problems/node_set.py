"""What independent set, clique and vertex cover share: heavy nodes, no two of them in conflict."""

import math
from typing import ClassVar

import numpy as np

from rlnn.base.properties import cached_property
from rlnn.energies.quadratic import Energy
from rlnn.problems.problem import Problem
from rlnn.simd.compiling import lean_kernel


class NodeSetProblem(Problem):
    #: Whether two nodes conflict when an edge joins them, or when none does.
    edges_conflict: ClassVar[bool]

    @cached_property
    def conflicts(self) -> Energy:
        """Counts the pairs of a state's nodes that conflict."""
        edges, nothing = self.graph.on_arcs(1), np.zeros(self.graph.nodes)
        return Energy(nothing, edges) if self.edges_conflict else Energy(nothing, -edges, uniform=1)

    def objective(self, state: np.ndarray) -> float:
        return math.fsum(self.graph.node_weights[self.selected(state)].tolist())

    def repair(self, state: np.ndarray) -> np.ndarray:
        """Keep the state's nodes, heaviest first, while they fit; then add any others that fit.

        It counts conflicts in integers, so no rounding of the weights can make the set invalid.
        """
        weights, matrix = self.graph.node_weights, self.graph.adjacency
        order = np.argsort(-weights, kind="stable")
        order = np.append(order[(state & (weights >= 0))[order]], order[weights[order] > 0])
        taken, counts = np.zeros(len(weights), np.bool_), np.zeros(len(weights), np.int32)
        _take_in_order(matrix.indptr, matrix.indices, order, self.edges_conflict, taken, counts)
        return taken


@lean_kernel
def _take_in_order(
    starts: np.ndarray,
    targets: np.ndarray,
    order: np.ndarray,
    edges_conflict: bool,
    taken: np.ndarray,
    taken_neighbours: np.ndarray,
) -> None:
    size = 0
    for node in order:
        if not taken[node] and taken_neighbours[node] == (0 if edges_conflict else size):
            taken[node] = True
            size += 1
            for arc in range(starts[node], starts[node + 1]):
                taken_neighbours[targets[arc]] += 1
