"""The best state so far, which the threads of a search share."""

import functools
import math
import threading
from collections.abc import Callable

import numpy as np

from rlnn.base.run import Run

#: How far a state is from feasible, and its cost. The smaller pair is the better state.
Rank = tuple[float, float]


class Best:
    """Keeps the best state that is offered, and ends the run once that state is proven optimal.

    `offer_cost` is the work of ranking one state. `resolution` gives the result of `resolution_of`
    for the energy, and is called only when a proof is at hand.
    """

    def __init__(
        self,
        state: np.ndarray,
        rank_of: Callable[[np.ndarray], Rank],
        offer_cost: float,
        resolution: Callable[[], float],
        run: Run,
    ) -> None:
        self.run, self._rank_of, self._offer_cost = run, rank_of, offer_cost
        self.resolution, self._lock = functools.cache(resolution), threading.Lock()
        #: Whether the search began from the caller's state.
        self.is_warm = run.initial is not None
        self.is_finished = self.is_optimal = self.is_unbounded = False
        self._floor, self._begun = -math.inf, run.now()
        self._state, self._rank, self._improved = state, rank_of(state), self._begun
        self.offer_seconds = run.expect(offer_cost, run.now() - self._begun)

    @property
    def state(self) -> np.ndarray:
        self.run.wait_turn()
        return self._state

    @property
    def rank(self) -> Rank:
        self.run.wait_turn()
        return self._rank

    @property
    def floor(self) -> float:
        """The best proven bound on the cost, which is infinite if no state is feasible."""
        if self.is_optimal:
            return math.inf if self._rank[0] else self._rank[1]
        is_proven = self._floor > -math.inf and self.resolution() > 0
        return self._floor if is_proven else -math.inf

    def offer(self, state: np.ndarray) -> Rank:
        """Keep a copy of `state` if it is better than the best. Returns its rank."""
        state = state.astype(self._state.dtype)
        self.run.spend(self._offer_cost)
        rank = self._rank_of(state)
        self.run.wait_turn()
        with self._lock:
            if rank < self._rank:
                self._state, self._rank, self._improved = state, rank, self.run.now()
                self._check_bound()
        self.report()
        return rank

    def bound(self, floor: float) -> None:
        """Record that no feasible state costs less than `floor`."""
        self.run.wait_turn()
        self._floor = max(self._floor, floor)
        self._check_bound()

    def prove(self) -> None:
        """End the run, since no state is better. That is a proof unless rounding could hide one."""
        self.run.end()
        self.is_finished, self.is_optimal = True, self.resolution() > 0

    def prove_unbounded(self) -> None:
        self.run.end()
        self.is_finished = self.is_unbounded = True

    def remaining(self) -> float:
        """The seconds that are left for searching, after setting aside those of the last offer."""
        return max(0.0, self.run.remaining() - 2 * self.offer_seconds)

    def stalled(self, patience: float) -> bool:
        """Whether the search has run `patience` times as long as it took to last improve."""
        self.run.wait_turn()
        return self.run.now() - self._begun > patience * (self._improved - self._begun)

    def report(self, current: Callable[[], np.ndarray] | None = None) -> None:
        """Report progress. If the watcher asks for the best state, `current()` is offered first.

        The watcher asks by the real clock, so a repeatable run makes no such offer.
        """

        def best() -> np.ndarray:
            if current is not None and not self.run.repeatable:
                self.offer(current())
            return self.state

        self.run.report_best(self._begun, best)

    def _check_bound(self) -> None:
        rounding = 1e-13 * abs(self._floor)  # the bound and the cost are summed in different orders
        if self._rank <= (0, self._floor + rounding) and self.resolution():
            # A cost that was updated step by step may have drifted, so it is computed again.
            highest = self._floor + min(rounding, self.resolution())
            if self._rank_of(self._state) <= (0, highest):
                self.prove()


def resolution_of(weights: np.ndarray, magnitude: float) -> float:
    """The difference in cost that a proof may ignore, or 0 if rounding errors can exceed it.

    A cost is a sum of multiples of `weights`, and no partial sum is larger than `magnitude`.
    """
    sizes, resolution = np.abs(weights), 0.5
    if not np.array_equal(sizes, np.rint(sizes)):
        resolution = 1e-3 * float(sizes.min(initial=1, where=sizes > 0))
    return resolution if magnitude <= 2**51 * resolution else 0.0
