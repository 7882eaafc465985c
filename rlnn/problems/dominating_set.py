from scipy import sparse

from rlnn.energies.constrained.model import Model
from rlnn.problems.constrained import ConstrainedProblem


class DominatingSet(ConstrainedProblem):
    """The lightest set of nodes that holds each node or one of its neighbours."""

    name = "dominating-set"

    def build_model(self) -> Model:
        graph, model = self.graph, Model()
        nodes = model.bits(graph.nodes)
        model.add_costs(nodes, graph.node_weights)
        around = graph.on_arcs(1) + sparse.eye_array(graph.nodes, format="csr")
        model.add_rows(nodes, around, lower=1, names="the cover of node number")
        return model
