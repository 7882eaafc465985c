"""Runs a method on a problem's energy, or on each model of the series that the problem poses."""

from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import numpy as np

from rlnn.base.run import Found, Run, Samples
from rlnn.problems.constrained import ConstrainedProblem
from rlnn.problems.problem import Problem

if TYPE_CHECKING:
    from rlnn.energies.constrained.model import Model

#: Searches an energy from the run's initial states.
EnergySearch = Callable[[Any, Run], Found]


def search_problem(search: EnergySearch, problem: Problem, run: Run) -> Found:
    """For a series of attempts, the settings and the trajectory are those of the last one."""
    if not isinstance(problem, ConstrainedProblem):
        return search(problem.energy, run)
    last: Found = Samples(np.zeros(0), np.zeros(0)), {}
    report, whole = run.report, problem.model

    def attempt(model: "Model", start: np.ndarray | None) -> tuple[np.ndarray, bool]:
        def report_feasible(done: float, best: Callable[[], np.ndarray]) -> None:
            """Until a tighter model is solved, the state that it started from is the answer."""
            if start is None or model is whole:
                report(done, best)
            else:
                report(done, lambda: min(best(), start, key=whole.rank))

        nonlocal last
        with run.changed(initial=None if start is None else start[None], report=report_feasible):
            last = search(model, run)
        return last[0].states[0], last[0].proven_optimal

    state, is_optimal = problem.search(attempt, None if run.initial is None else run.initial[0])
    return last[0]._replace(states=state[None], proven_optimal=is_optimal), last[1]
