from rlnn.energies.quadratic import Energy
from rlnn.problems.node_set import NodeSetProblem


class Clique(NodeSetProblem):
    """The heaviest set of nodes in which an edge joins every two."""

    name = "clique"
    edges_conflict = False

    def build_energy(self) -> Energy:
        weights = self.graph.node_weights
        penalty = self.penalty * weights.max(initial=0)
        # All pairs get the penalty and each edge cancels it, so the complement is never built.
        return Energy(-weights, self.graph.on_arcs(-penalty), uniform=penalty)
