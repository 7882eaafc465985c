import numpy as np

from rlnn.problems.independent_set import IndependentSet


class VertexCover(IndependentSet):
    """The lightest set of nodes that touches every edge: all that an independent set leaves out."""

    name = "vertex-cover"
    maximize = False

    def selected(self, state: np.ndarray) -> np.ndarray:
        return ~state
