import numpy as np

from rlnn.energies.quadratic import Energy
from rlnn.problems.node_set import NodeSetProblem


class IndependentSet(NodeSetProblem):
    """The heaviest set of nodes with no edge inside it."""

    name = "mis"
    edges_conflict = True

    def build_energy(self) -> Energy:
        weights = self.graph.node_weights
        sizes = np.abs(weights)
        if sizes.size and sizes.min() < sizes.max():
            sources, targets = self.graph.arcs()
            lighter_end = np.minimum(sizes[sources], sizes[targets])
        else:
            lighter_end = sizes.max(initial=0)
        # Just enough that dropping an edge's lighter end always pays.
        return Energy(-weights, self.graph.on_arcs(self.penalty * lighter_end))
