from typing import Any

import numpy as np

from rlnn.base.errors import InputError
from rlnn.graphs.graph import Graph
from rlnn.problems.black_box import BlackBox

#: The cascades that are averaged. One 64-bit word holds a node's or an edge's part in all of them.
CASCADES = 64
UNWEIGHTED_PROBABILITY = 0.1


class Influence(BlackBox):
    """Choose seeds, by default a twentieth of the nodes, from which a cascade spreads furthest.

    An active node activates each successor with the edge's weight as the probability. Every call
    averages the same sampled cascades, so the objective has no noise.
    """

    name = "influence"

    def __init__(self, graph: Graph, choose: int | None = None, **options: Any) -> None:
        super().__init__(graph, **options)
        self.choose = -(-graph.nodes // 20) if choose is None else choose
        edges = graph.successors.tocoo()
        if ((edges.data < 0) | (edges.data > 1)).any():
            raise InputError("for influence, an edge's weight is a probability, from 0 to 1")
        probability = UNWEIGHTED_PROBABILITY if (edges.data == 1).all() else edges.data[:, None]
        # RandomState is the only generator whose stream NumPy keeps the same in every version.
        is_live = np.random.RandomState(0).random_sample((edges.nnz, CASCADES)) < probability
        self._live = np.packbits(is_live, axis=1).view(np.uint64)[:, 0]
        self._sources, self._targets = edges.coords

    def objective(self, state: np.ndarray) -> float:
        active = fresh = np.where(state, ~np.uint64(0), np.uint64(0))
        while fresh.any():
            passed, reached = fresh[self._sources] & self._live, np.zeros_like(active)
            np.bitwise_or.at(reached, self._targets[passed != 0], passed[passed != 0])
            active, fresh = active | reached, reached & ~active
        return float(np.bitwise_count(active).sum() / CASCADES)
