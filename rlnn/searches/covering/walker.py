"""One thread's search of a set cover instance."""

from collections.abc import Callable

import numpy as np

from rlnn.base.best import Best
from rlnn.searches.covering import kernel
from rlnn.searches.covering.cover import Cover
from rlnn.searches.schedules import cooling
from rlnn.searches.tools import new_set, new_stream
from rlnn.simd.bits import aligned_zeros

#: Turns a solution of a `Cover` into a state of the problem that is solved.
Lift = Callable[[np.ndarray], np.ndarray]

# The steps of row weighting, or the tries of annealing, that count as one step of the run.
STEPS, TRIES = 10, 1000
# The work of such a step: a part that is always paid, and one for each entry that a move reaches.
STEP_COST, ENTRY_COST = 4e-6, 2e-8
# Temperatures in units of the mean cost of a chosen column.
HOTTEST, COLDEST = 0.27, 0.08


class Walker:
    """Starts from `start`, which it completes to a cover. `record` is its cheapest cover."""

    def __init__(self, cover: Cover, start: np.ndarray, rng: np.random.Generator) -> None:
        self._cover, self.record = cover, start.copy()
        self._walk = kernel.Walk(
            bits=start.copy(),
            cheapest=cover.cheapest,
            weights=cover.cheapest.copy(),
            worths=np.zeros(cover.columns),
            support=np.zeros((cover.rows, 2), np.int32),
            moved_at=np.zeros(cover.columns, np.uint32),
            may_return=np.ones(cover.columns, np.bool_),
            uncovered=new_set(cover.rows),
            tree=np.zeros(2 * cover.columns, np.int64),
            record=self.record,
            changed=new_set(cover.columns),
            excess=aligned_zeros(2, np.float64),
            stream=new_stream(rng),
        )
        kernel.count(cover.lists, self._walk)
        self._completed()

    def anneal(self, seconds: float, best: Best, lift: Lift) -> None:
        """Replace the record with the result of annealing, even if that costs more."""
        cover, done = self._cover, 0
        unit = cover.costs[self.record].mean()
        for progress in best.run.stretches(None, seconds, STEP_COST):
            temperatures = unit * cooling(HOTTEST, COLDEST, progress)
            kernel.anneal(cover.lists, self._walk, temperatures, done, TRIES)
            done += len(progress)
            best.report(lambda: lift(self._completed()))
        self._completed()

    def search_with_weights(self, seconds: float, best: Best, lift: Lift) -> None:
        cover, step = self._cover, 1
        reached = cover.by_row.nnz**2 / cover.rows / cover.columns
        for progress in best.run.stretches(None, seconds, STEP_COST + ENTRY_COST * reached):
            kernel.search(cover.lists, self._walk, step, STEPS * len(progress))
            step += STEPS * len(progress)
            best.report(lambda: lift(self.record))

    def _completed(self) -> np.ndarray:
        kernel.complete(self._cover.lists, self._walk)
        return self.record
