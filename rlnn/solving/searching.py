"""Runs a method's search, and decodes one or several states from it."""

import math
from typing import Any

import numpy as np

from rlnn.base.clock import off_the_clock, search_time
from rlnn.base.errors import InputError
from rlnn.base.run import Run, Samples
from rlnn.problems import Energy, Problem
from rlnn.problems.black_box import BlackBox
from rlnn.problems.constrained import ConstrainedProblem
from rlnn.problems.tsp import TravellingSalesman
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
    if isinstance(problem, TravellingSalesman):
        raise InputError(f"{problem.name} gives one tour; for others, solve again with other seeds")
    with off_the_clock():
        from rlnn.searches.alternatives.driver import find_alternatives
    with run.changed(deadline=run.now() + FIRST_SHARE * run.remaining()):
        samples, settings = method.search(problem, run)
    best = _decoded(problem, samples, run)
    if run.interrupted:
        return [best], samples, settings
    known = best[None]
    if not isinstance(problem, ConstrainedProblem):
        known = np.vstack([known, problem.energy.descend(samples.states, run.threads)[0]])

    def detour(part: Problem, run: Run) -> np.ndarray:
        with run.changed(report=lambda done, best: None):  # its states are those of `part`
            return part.decode(method.search(part, run)[0].states)

    search = detour if settings["method"] in COUNTED else None
    return find_alternatives(problem, known, count, search, run) or [best], samples, settings


def _decoded(problem: Problem, samples: Samples, run: Run) -> np.ndarray:
    """The best state that decoding gives, and no worse than the initial one."""
    states, found = samples.states, []
    is_timed = run.decoding_seconds < math.inf and isinstance(problem.energy, Energy)
    if samples.leader is not None and len(states) > 1 and (is_timed or run.is_stopped):
        started = search_time()
        found.append(problem.decode(samples.leader[None]))
        each = max(search_time() - started, 1e-9)
        seconds = 0 if run.is_stopped else run.decoding_seconds + run.remaining() - each
        states = states[: max(0, int(run.threads * seconds / each))]
    if len(states):
        found.insert(0, problem.decode(states, run.threads))
    if run.initial is not None:
        found.append(problem.repair(run.initial[0].copy()))
    return max(found, key=problem.score) if len(found) > 1 else found[0]
