import math
from typing import Any

import numpy as np

from rlnn.energies.tour import TourEnergy
from rlnn.problems.instances import Cities
from rlnn.problems.problem import Problem


class TravellingSalesman(Problem):
    """The shortest round trip that visits each city once. A state lists the cities in order."""

    name = "tsp"
    maximize = False
    instance_type = Cities
    graph: Any
    energy: Any

    def __init__(self, graph: Any, metric: str | None = None, **options: Any) -> None:
        """`metric` overrides how the input measures its points."""
        super().__init__(graph if metric is None else graph.measured_by(metric), **options)

    def build_energy(self) -> Any:
        return TourEnergy(self.graph.points, self.graph.metric, self.graph.matrix)

    def objective(self, state: np.ndarray) -> float:
        return math.fsum(self.energy.distances(state, np.roll(state, -1)).data)

    def canonical(self, state: np.ndarray) -> np.ndarray:
        """The tour from the first city on, and to its lower neighbour if both ways are as long."""
        tour = np.roll(state, -state.argmin())
        if len(tour) > 2 and tour[-1] < tour[1] and self.energy.is_symmetric:
            tour[1:] = tour[:0:-1]
        return tour

    def decode(self, states: np.ndarray, threads: int = 1) -> np.ndarray:
        return min(states, key=self.energy.rank)
