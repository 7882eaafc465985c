"""A graph's reference solution, as a state of a problem on that graph."""

import numpy as np

from rlnn.problems.constrained import ConstrainedProblem
from rlnn.problems.fixing import is_valid
from rlnn.problems.problem import Problem


def reference_state(problem: Problem) -> np.ndarray | None:
    """None if the graph has no labels, or if they are not values of this problem's variables."""
    if (values := getattr(problem.graph, "reference", None)) is None:
        return None
    if not isinstance(problem, ConstrainedProblem):
        return problem.selected(np.equal(values, 1)) if np.isin(values, (0, 1)).all() else None
    if len(values) != len(sizes := problem.model.variables.sizes):
        return None
    state = np.asarray(problem.state_of(np.asarray(values)), np.int32)
    return state if ((state >= 0) & (state < sizes)).all() else None


def reference_objective(problem: Problem) -> float | None:
    """None without a reference solution, or if it breaks a constraint."""
    if (state := reference_state(problem)) is None:
        return None
    if isinstance(problem, ConstrainedProblem):
        return None if problem.model.rank(state)[0] else float(problem.objective(state))
    return float(problem.objective(state)) if is_valid(problem, state) else None
