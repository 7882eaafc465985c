"""Runs a method's search, and decodes one or several states from it."""

from typing import Any

import numpy as np

from rlnn.base.clock import off_the_clock
from rlnn.base.run import Run, Samples
from rlnn.problems import Problem
from rlnn.problems.black_box import BlackBox
from rlnn.problems.constrained import ConstrainedProblem
from rlnn.solving.methods import COUNTED, Method

#: The share of the time for the first solution, where several are wanted.
FIRST_SHARE = 0.7


def best_states(
    method: Method, problem: Problem, count: int, run: Run
) -> tuple[list[np.ndarray], Samples, dict[str, Any]]:
    """Up to `count` distinct states, and what the method's own search gave.

    If no state is feasible, the one that is closest to feasible is returned.
    """
    if isinstance(problem, BlackBox):  # decoding would cost calls
        samples, settings = method.search(problem, run)
        return list(samples.states), samples, settings
    if count == 1:
        samples, settings = method.search(problem, run)
        return [_decoded(problem, samples, run)], samples, settings
    with off_the_clock():
        from rlnn.searches.alternatives.driver import find_alternatives
    with run.changed(deadline=run.now() + FIRST_SHARE * run.remaining()):
        samples, settings = method.search(problem, run)
    best = _decoded(problem, samples, run)
    known = best[None]
    if not isinstance(problem, ConstrainedProblem):
        known = np.vstack([known, problem.energy.descend(samples.states, run.threads)[0]])

    def detour(part: Problem, run: Run) -> np.ndarray:
        with run.changed(report=lambda done, best: None):  # its states are those of `part`
            return part.decode(method.search(part, run)[0].states)

    search = detour if settings["method"] in COUNTED else None
    return find_alternatives(problem, known, count, search, run) or [best], samples, settings


def _decoded(problem: Problem, samples: Samples, run: Run) -> np.ndarray:
    state = problem.decode(samples.states, run.threads)
    if run.initial is None:
        return state
    return max(state, problem.repair(run.initial[0].copy()), key=problem.score)
