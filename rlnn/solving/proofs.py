"""What a search has proven, in the terms of the problem's objective."""

import math
from typing import Any

import numpy as np

from rlnn.base.run import Samples
from rlnn.problems import Problem
from rlnn.problems.constrained import ConstrainedProblem
from rlnn.problems.fixing import widened


def proofs(
    problem: Problem, state: np.ndarray, samples: Samples, answer: dict[str, Any]
) -> dict[str, Any]:
    """The fields of a `Result` for the best `answer`. `state` is any valid state of `problem`."""
    is_feasible, objective = answer.get("feasible", True), answer["objective"]
    if not is_feasible and samples.floor == math.inf:
        return {"proven_infeasible": True}
    if is_feasible and samples.is_unbounded:
        return {"proven_unbounded": True}
    if is_feasible and samples.proven_optimal and samples.floor < math.inf:
        return {"proven_optimal": True, "bound": objective}
    bound = _bound(problem, state, samples.floor)
    if bound is not None and is_feasible:  # rounding must not put it beyond the answer
        bound = max(bound, objective) if problem.maximize else min(bound, objective)
    return {"bound": bound}


def _bound(problem: Problem, state: np.ndarray, floor: float) -> float | None:
    """A built-in objective moves by as much as its energy. A user's own may move by any amount."""
    kind = type(widened(problem, state)[0])
    is_built_in = kind.__module__.startswith("rlnn.problems.")
    if is_built_in and (own := getattr(problem, "least_colors", None)):
        return float(own)
    if not math.isfinite(floor):
        return None
    if not is_built_in and kind.objective is not ConstrainedProblem.objective:
        return None
    sign = -1 if problem.maximize else 1
    if isinstance(problem, ConstrainedProblem):
        return sign * floor + 0.0
    return float(problem.objective(state) - sign * (problem.energy.rank(state)[1] - floor))
