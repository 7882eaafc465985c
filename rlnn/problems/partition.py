import math
from numbers import Real

import numpy as np

from rlnn.base.errors import InputError, require_count
from rlnn.energies.constrained.model import Model
from rlnn.energies.constrained.variables import by_first_use
from rlnn.graphs.graph import Graph
from rlnn.problems.constrained import ConstrainedProblem


class Partition(ConstrainedProblem):
    """The split into `parts` of about equal weight with the lightest edges between them."""

    name = "partition"

    def __init__(
        self,
        graph: Graph,
        penalty: float | None = None,
        maximize: bool | None = None,
        parts: int = 2,
        imbalance: float = 0,
    ) -> None:
        super().__init__(graph, penalty, maximize)
        require_count("parts", parts)
        is_number = isinstance(imbalance, Real) and not isinstance(imbalance, bool)
        if not is_number or not 0 <= imbalance < math.inf:
            raise InputError(f"imbalance must be a finite number of at least 0, not {imbalance!r}")
        self.parts, self.imbalance = parts, imbalance

    def build_model(self) -> Model:
        graph, weights = self.graph, self.graph.node_weights
        limit = (1 + self.imbalance) * _even_share(weights, self.parts)
        if not (weights % 1).any():
            limit = math.floor(limit * (1 + 1e-14))  # 1.15 × 100 comes to just under 115
        # The constant counts every edge, and those inside a part are subtracted again.
        model = Model(constant=graph.adjacency.data.sum() / 2)
        sides = model.choices(graph.nodes, min(self.parts, max(graph.nodes, 1)))
        model.add_conflicts(sides, -graph.adjacency)
        model.add_capacity(sides, limit, weights)
        return model

    def objective(self, state: np.ndarray) -> float:
        sources, targets = self.graph.arcs()
        return math.fsum(self.graph.adjacency.data[state[sources] < state[targets]].data)

    def canonical(self, state: np.ndarray) -> np.ndarray:
        return by_first_use(state)


def _even_share(weights: np.ndarray, parts: int) -> float:
    """The total weight over `parts`, rounded up to the unit in which the weights are given."""
    share = weights.sum() / parts
    if not (weights % 1).any():
        return math.ceil(share)
    lightest = np.abs(weights[weights != 0]).min()
    for unit in lightest / np.arange(1, 101):
        samples = (some / unit for some in (weights[:100], weights))  # most units fail on a few
        if all(np.allclose(counts, np.rint(counts), rtol=0, atol=1e-6) for counts in samples):
            return float(unit * math.ceil(np.rint(weights / unit).sum() / parts))
    # Without a unit, allow as much as always suffices when each node goes to the lightest part.
    return float(min(math.ceil(share), share + (1 - 1 / parts) * weights.max()))
