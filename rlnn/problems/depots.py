from typing import Any

import numpy as np
from scipy.sparse.csgraph import dijkstra

from rlnn.base.errors import InputError
from rlnn.graphs.graph import Graph
from rlnn.problems.black_box import BlackBox


class Depots(BlackBox):
    """Place depots, by default at a twentieth of the nodes, for the least total distance from them.

    An edge's weight is its length, and a node's weight its demand. A node that no depot reaches
    is as far away as all edges together.
    """

    name, maximize = "depots", False

    def __init__(self, graph: Graph, choose: int | None = None, **options: Any) -> None:
        super().__init__(graph, **options)
        self.choose = -(-graph.nodes // 20) if choose is None else choose
        if (graph.successors.data < 0).any():
            raise InputError("for depots, an edge's weight is a length, and cannot be negative")

    def objective(self, state: np.ndarray) -> float:
        roads = self.graph.successors
        distances = dijkstra(roads, indices=np.flatnonzero(state), min_only=True)
        return float(self.graph.node_weights @ np.minimum(distances, roads.data.sum()))
