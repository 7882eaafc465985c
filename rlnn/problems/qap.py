from rlnn.energies.constrained.model import Model
from rlnn.problems.constrained import ConstrainedProblem
from rlnn.problems.instances import Layout


class QuadraticAssignment(ConstrainedProblem):
    """The permutation p with the smallest Σᵢⱼ Aᵢⱼ·B[p(i)][p(j)]."""

    name = "qap"
    instance_type = Layout

    def build_model(self) -> Model:
        model = Model()
        model.add_pairs(model.permutation(self.graph.nodes), self.graph.flows, self.graph.distances)
        return model
