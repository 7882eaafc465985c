import numpy as np

from rlnn.energies.constrained.model import Model
from rlnn.graphs.limits import require_size
from rlnn.problems.constrained import ConstrainedProblem
from rlnn.problems.instances import Formula


class MaxSat(ConstrainedProblem):
    """The truth values that satisfy all hard clauses, and break the lightest soft ones."""

    name = "maxsat"
    instance_type = Formula

    def build_model(self) -> Model:
        formula = self.graph
        negative = formula.weights < 0
        model = Model(formula.weights[negative].sum())
        literals, lengths, weights = formula.literals, formula.lengths, formula.weights
        if negative.any():
            literals, lengths, weights = _without_negative_weights(formula)
        columns = model.bits(formula.nodes)[np.abs(literals) - 1]
        model.add_clauses(np.where(literals > 0, columns, ~columns), weights, lengths=lengths)
        return model


def _without_negative_weights(formula: Formula) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Equivalent clauses, up to a constant, as (literals, lengths, weights).

    A weight of −w is a constant −w, plus a cost of w for satisfying the clause. `a ∨ b ∨ c` is
    satisfied just if exactly one of `¬a`, `a ∨ ¬b` and `a ∨ b ∨ ¬c` is broken, so each of those
    gets the weight w. They come last, so that the other clauses keep their numbers.
    """
    negative, starts = formula.weights < 0, formula.lengths.cumsum() - formula.lengths
    require_size(edges=int((formula.lengths[negative] ** 2).sum()) // 2)
    literals, lengths = [formula.literals], formula.lengths.tolist()
    weights = np.maximum(formula.weights, 0).tolist()
    for clause in np.flatnonzero(negative):
        own = formula.literals[starts[clause] : starts[clause] + lengths[clause]]
        for place in range(len(own)):
            literals += [own[:place], -own[place : place + 1]]
            lengths.append(place + 1)
            weights.append(-formula.weights[clause])
    return np.concatenate(literals), np.array(lengths), np.array(weights)
