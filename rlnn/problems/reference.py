"""A graph's reference solution, as a state of a problem on that graph."""

import numpy as np

from rlnn.problems.constrained import ConstrainedProblem
from rlnn.problems.fixing import is_valid
from rlnn.problems.problem import Problem


def reference_state(problem: Problem) -> np.ndarray | None:
    """None if the graph has no labels, or if they are not a valid solution of this problem."""
    if (values := getattr(problem.graph, "reference", None)) is None:
        return None
    if isinstance(problem, ConstrainedProblem):
        sizes = problem.model.variables.sizes
        if len(values) != len(sizes):
            return None
        state = np.asarray(problem.state_of(np.asarray(values)), np.int32)
        is_feasible = ((state >= 0) & (state < sizes)).all() and not problem.model.rank(state)[0]
        return state if is_feasible else None
    state = problem.selected(np.asarray(values) == 1)
    return state if np.isin(values, (0, 1)).all() and is_valid(problem, state) else None
