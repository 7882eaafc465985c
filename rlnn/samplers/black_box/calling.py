"""Runs the built-in samplers of a black box. They work on NumPy arrays, so they need no torch."""

from abc import ABC, abstractmethod
from contextlib import suppress
from typing import Any

import numpy as np

from rlnn.base.run import COLUMNS, EvaluationsSpent, Run, Samples
from rlnn.energies.black_box import BlackBoxEnergy, key_of


class Calls:
    """Scores states within the run's budget. A state that was scored before costs nothing."""

    def __init__(self, box: BlackBoxEnergy, run: Run) -> None:
        self.box, self._run = box, run
        #: The share of the budget that was spent when the current step began.
        self.time = 0.0

    @property
    def left(self) -> float:
        return self._run.evaluation_limit - self._run.evaluations

    def values(self, rows: np.ndarray) -> np.ndarray:
        """H of each row. A stop takes effect between calls, once there is an answer."""
        box, run = self.box, self._run
        new = list({key: row for row in rows if (key := key_of(row)) not in box.known}.values())
        if len(new) > self.left:
            raise EvaluationsSpent
        at_once = max(len(new), 1) if box.caller.takes_batches else box.caller.workers
        for start in range(0, len(new), at_once):
            if box.best is not None and run.is_stopped:
                raise EvaluationsSpent
            some = np.array(new[start : start + at_once])
            run.evaluations += len(some)
            box.values(some)
            run.report(self.time, box.best_state)
        return box.values(rows)


class BoxSampler(ABC):
    """As `rlnn.Sampler`, but the states are the rows of a boolean array."""

    def begin(self, calls: Calls, rows: np.ndarray, rng: np.random.Generator) -> Any:
        """The `memory` of the first step."""
        return None

    @abstractmethod
    def step(
        self, calls: Calls, rows: np.ndarray, memory: Any, time: float, rng: np.random.Generator
    ) -> tuple[np.ndarray, Any]:
        """Return the next states and memory, or raise `EvaluationsSpent` to end the run."""


def sample_box(
    sampler: BoxSampler, box: BlackBoxEnergy, chains: int, steps: int | None, run: Run
) -> Samples:
    """Take steps until a budget is spent. `box` keeps every state that is scored."""
    calls, rng = Calls(box, run), np.random.default_rng(run.seed)
    if run.initial is None:
        rows = np.array([box.random_state(rng) for _ in range(chains)])
    else:
        rows = run.first_states(chains, box.size)
    table: list[tuple[float, ...]] = []

    def record(before: np.ndarray, after: np.ndarray) -> None:
        values, flips = calls.values(after), (before != after).sum(axis=1)
        lowest = box.rank(box.best_state())[1]
        means = values.mean(), flips.mean(), (flips > 0).mean()
        table.append((run.steps, run.evaluations, lowest, *means))

    with suppress(EvaluationsSpent):
        record(rows, rows)
        memory = None if run.is_stopped else sampler.begin(calls, rows, rng)
        for calls.time in run.progress(steps):
            before, (rows, memory) = rows, sampler.step(calls, rows, memory, calls.time, rng)
            run.steps += 1
            record(before, rows)
        run.warn_of_few_steps(run.steps)
    trajectory = dict(zip(COLUMNS, map(np.array, zip(*table, strict=True)), strict=False))
    return Samples(rows, trajectory.get("best_energy", np.zeros(0)), trajectory=trajectory)
