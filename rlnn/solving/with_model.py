"""Solving a problem whose energy is a `Model`."""

from collections.abc import Callable
from typing import Any

import numpy as np

from rlnn import searches
from rlnn.base.run import Run, Samples
from rlnn.energies.constrained.model import Model
from rlnn.problems.constrained import ConstrainedProblem
from rlnn.solving.method import Found

#: Searches one model from a state, if there is one. Its samples hold a single state.
ModelSearch = Callable[[Model, np.ndarray | None, Run], Found]


def search_problem(search: ModelSearch, problem: ConstrainedProblem, run: Run) -> Found:
    """Let the problem make its attempts. The settings and energies are those of the last."""
    last: list[Found] = [(Samples(np.zeros(0), np.zeros(0)), {})]
    report = run.report

    def attempt(model: Model, start: np.ndarray | None) -> tuple[np.ndarray, bool]:
        def report_feasible(done: float, best: Callable[[], np.ndarray]) -> None:
            """Until a tighter model is solved, the state that it started from is the answer."""
            assert start is not None
            report(done, lambda: min(best(), start, key=problem.model.rank))

        run.report = report if start is None or model is problem.model else report_feasible
        samples, _ = last[0] = search(model, start, run)
        return samples.states[0], samples.proven_optimal

    state, is_optimal = problem.search(attempt, None if run.initial is None else run.initial[0])
    samples, settings = last[0]
    return Samples(state[None], samples.energies, is_optimal), settings


def automatic(problem: Any, run: Run) -> Found:
    def search(model: Model, start: np.ndarray | None, run: Run) -> Found:
        with run.changed(initial=None if start is None else start[None]):
            return searches.search(model, run)

    samples, settings = search_problem(search, problem, run)
    return samples, {"method": "auto", **settings}
