"""Runs a method on a problem's energy, or on each model of the series that the problem poses."""

import math
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import numpy as np

from rlnn.base.clock import off_the_clock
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
            last = _without_slacks(search, model, run)
        if model is not whole:  # its bound says nothing of the problem
            last = last[0]._replace(floor=-math.inf), last[1]
        return last[0].states[0], last[0].proven_optimal

    state, is_optimal = problem.search(attempt, None if run.initial is None else run.initial[0])
    return last[0]._replace(states=state[None], proven_optimal=is_optimal), last[1]


def _without_slacks(search: EnergySearch, model: "Model", run: Run) -> Found:
    """If slacks are all that is not counted, search the model that has soft rows in their place."""
    if model.variables.are_counted:
        return search(model, run)
    with off_the_clock():
        from rlnn.energies.constrained.slacks import WithoutSlacks, has_only_slacks
    if not has_only_slacks(model):
        return search(model, run)
    part, report = WithoutSlacks(model), run.report
    with run.changed(
        initial=None if run.initial is None else part.narrowed(run.initial[0])[None],
        report=lambda done, best: report(done, lambda: part.widened(best())),
    ):
        samples, settings = search(part.model, run)
    return samples._replace(states=part.widened(samples.states[0])[None]), settings
