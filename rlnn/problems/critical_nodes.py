from typing import Any

import numpy as np
from scipy.sparse.csgraph import connected_components

from rlnn.graphs.graph import Graph
from rlnn.problems.black_box import BlackBox


class CriticalNodes(BlackBox):
    """Remove nodes, by default a tenth, so that the fewest pairs stay connected."""

    name, maximize, keeps_direction = "critical-nodes", False, False

    def __init__(self, graph: Graph, choose: int | None = None, **options: Any) -> None:
        super().__init__(graph, **options)
        self.choose = -(-graph.nodes // 10) if choose is None else choose

    def objective(self, state: np.ndarray) -> float:
        rest = self.graph.adjacency[~state][:, ~state]
        sizes = np.bincount(connected_components(rest, connection="strong")[1])
        return float(sizes @ (sizes - 1) / 2)
