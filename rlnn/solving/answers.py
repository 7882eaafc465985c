"""A state in the user's terms, checked against the problem as it was given."""

from typing import Any

import numpy as np

from rlnn.problems import Problem
from rlnn.problems.constrained import ConstrainedProblem
from rlnn.problems.fixing import Restricted
from rlnn.solving.labelled import labels_of


def answer(problem: Problem, state: np.ndarray) -> dict[str, Any]:
    """The fields of a `Result` that say what was found."""
    if isinstance(problem, Restricted):
        return answer(problem.whole, problem.expand(state))
    labels = labels_of(problem)
    fields: dict[str, Any] = {
        "problem": problem.name,
        "nodes": problem.graph.nodes,
        "edges": problem.graph.edges,
        "objective": float(problem.objective(state)),
        "solution": [labels[node] for node in problem.selected(state).nonzero()[0].tolist()],
    }
    if isinstance(problem, ConstrainedProblem):
        fields["violations"] = problem.violations(state)
        fields["feasible"] = not fields["violations"]
        if (values := problem.assignment(state)) is not None:
            fields["assignment"] = dict(zip(labels, values.tolist(), strict=True))
    return fields


def objective_if_feasible(problem: Problem, state: np.ndarray) -> float | None:
    """Of a state that a search is still working on."""
    if not isinstance(problem, ConstrainedProblem):
        return float(problem.objective(problem.repair(np.array(state, np.bool_))))
    state = problem.repair(state.copy())
    return None if problem.model.rank(state)[0] else float(problem.objective(state))
