"""Runs a compiled sampler's kernel on several threads, within the run's budget."""

import operator
import time
from collections.abc import Callable
from functools import partial
from typing import Protocol

import numpy as np

from rlnn.base.run import Run, Samples
from rlnn.samplers.compiled.layout import Advance
from rlnn.simd.loops import new_cursor

#: From this estimate of a step's seconds on, a thread of its own checks for a stop within a step.
LONG_STEP, STOP_CHECK_SECONDS = 0.005, 0.002


class Layout(Protocol):
    """A sampler's chains in the arrays that its kernel takes."""

    #: The number of parts that threads can share out.
    rows: int
    #: What the kernel's energies must be multiplied by.
    unit: float

    def stepper(self) -> Advance: ...

    def best_states(self, only_best: bool = False) -> np.ndarray: ...


def take_steps(
    layout: Layout,
    schedule: Callable[[np.ndarray], np.ndarray],
    chains: int,
    steps: int | None,
    step_cost: float,
    run: Run,
) -> Samples:
    """`schedule` turns each step's share of the budget into the number that the kernel takes."""
    threads = min(layout.rows, run.threads)
    steppers = [layout.stepper() for _ in range(threads)]
    lowest = np.empty((threads, (steps or 0) + 1))  # filled as it is used
    lowest[:, 0] = np.inf

    def advance(step: int, progress: np.ndarray) -> np.ndarray:
        values, cursor = schedule(progress), new_cursor(threads)
        lowest[:, step + 1 : step + 1 + len(progress)] = np.inf
        minima = lowest[:, step:] if steps else np.full((threads, len(progress) + 1), np.inf)
        tasks = [partial(one, step, values, minima[n], cursor) for n, one in enumerate(steppers)]
        if run.stop is not None and step_cost > LONG_STEP:
            tasks.append(partial(_end_step_on_stop, cursor, layout.rows, run))
        run.in_parallel(operator.call, tasks)
        return minima

    # Without a number of steps, the trajectory has one row for each call of the kernel.
    by_stretch = {}
    if not steps:  # the chains' set-up must not count as the first step's time
        by_stretch[0] = advance(0, np.zeros(0)).min()
    step, cost = 0, step_cost / threads
    for progress in run.stretches(steps, cost=cost):
        minima = advance(step, progress)
        step += len(progress)
        if not steps:
            by_stretch[step] = minima.min()
        run.report(progress[-1], lambda: layout.best_states(only_best=True)[0])
    taken = np.arange(step + 1) if steps else np.array([*by_stretch])
    each = lowest[:, : step + 1].min(axis=0) if steps else [*by_stretch.values()]
    energies = np.minimum.accumulate(each) * layout.unit
    trajectory = {
        "step": run.steps + taken,
        "evaluations": run.evaluations + chains * (taken + 1),
        "best_energy": energies,
    }
    run.steps += step
    run.evaluations += chains * (step + 1)
    energies = np.zeros(0) if steps is None else energies
    leader = layout.best_states(only_best=True)[0]
    return Samples(layout.best_states(), energies, trajectory=trajectory, leader=leader)


def _end_step_on_stop(cursor: np.ndarray, rows: int, run: Run) -> None:
    """Once the run is stopped, take the rows that no thread has claimed, so that none does."""
    while cursor[0] < rows:
        if run.is_stopped:
            cursor[0] = rows
        else:
            time.sleep(STOP_CHECK_SECONDS)
