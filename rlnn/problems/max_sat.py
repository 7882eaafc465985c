import numpy as np

from rlnn.energies.constrained.model import Model
from rlnn.problems.constrained import ConstrainedProblem


class MaxSat(ConstrainedProblem):
    """The truth values that satisfy all hard clauses, and break the lightest soft ones."""

    name = "maxsat"
    reader = "rlnn.formats.constrained.formula:read"

    def build_model(self) -> Model:
        formula, model = self.graph, Model()
        columns = model.bits(formula.nodes)[np.abs(formula.literals) - 1]
        literals = np.where(formula.literals > 0, columns, ~columns)
        model.add_clauses(literals, formula.weights, lengths=formula.lengths)
        return model
