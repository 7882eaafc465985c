from rlnn.energies.constrained.model import Model
from rlnn.problems.constrained import ConstrainedProblem
from rlnn.problems.instances import Cover


class SetCover(ConstrainedProblem):
    """The cheapest sets that together hold every element."""

    name = "set-cover"
    instance_type = Cover

    def build_model(self) -> Model:
        cover, model = self.graph, Model()
        sets = model.bits(cover.nodes)
        model.add_costs(sets, cover.costs)
        names = [f"element {element}" for element in cover.elements]
        model.add_rows(sets, cover.matrix, lower=1, names=names)
        return model
