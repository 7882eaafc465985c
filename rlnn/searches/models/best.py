"""The best state of a model, which the threads of a search share, and the search's clock."""

import math
import threading
from collections.abc import Callable, Iterator

import numpy as np

from rlnn.base.run import Run
from rlnn.energies.constrained.model import Model


class Best:
    def __init__(self, model: Model, start: np.ndarray | None, run: Run) -> None:
        self._model, self._run = model, run
        self._lock = threading.Lock()
        self._floor, self._is_proven = -math.inf, False
        variables, rng = model.variables, np.random.default_rng(run.seed)
        #: Whether `state` began as the caller's, and so is worth continuing from.
        self.is_warm = start is not None
        state = variables.random_state(rng)
        if start is not None:
            state = variables.conform(np.where(start < variables.sizes, start, state), rng)
        self._begun = run.now()
        self._state, self._rank = state, model.rank(state)
        self._offer_seconds = run.expect(model.measuring_cost, run.now() - self._begun)

    @property
    def state(self) -> np.ndarray:
        self._run.wait_turn()
        return self._state

    @property
    def rank(self) -> tuple[float, float]:
        self._run.wait_turn()
        return self._rank

    @property
    def optimal(self) -> bool:
        return self.rank <= (0, self._floor) or self._is_proven

    def bound(self, floor: float) -> None:
        """Note that no feasible state costs less than `floor`: reaching it ends the search."""
        self._floor = max(self._floor, floor + 1e-13 * abs(floor))

    def prove(self) -> None:
        self._run.wait_turn()
        self._is_proven = True

    def offer(self, state: np.ndarray) -> tuple[float, float]:
        """Keep a copy of `state` if it is better, by the model's own measure, which is returned."""
        state = state.astype(np.int32)
        self._run.spend(self._model.measuring_cost)
        rank = self._model.rank(state)
        self._run.wait_turn()
        with self._lock:
            if rank < self.rank:
                self._state, self._rank = state, rank
        self.report()
        return rank

    def remaining(self) -> float:
        """The seconds for searching, without those that the last offer will take."""
        return 0.0 if self.optimal else max(0.0, self._run.remaining() - 2 * self._offer_seconds)

    def report(self, current: Callable[[], np.ndarray] | None = None) -> None:
        """As `Incumbent.report`."""

        def best() -> np.ndarray:
            if current is not None and not self._run.repeatable:
                self.offer(current())
            return self.state

        self._run.report_best(self._begun, best)

    def rounds(self, shortest: float, longest: float = math.inf) -> Iterator[tuple[int, float]]:
        """Numbered lengths of rounds that fill the time, and double in every second one."""
        number = 0
        while (left := self.remaining()) or not number:
            seconds = min(shortest * 2 ** min(number / 2, 60), max(longest, shortest))
            yield number, left if left < 2 * seconds else seconds
            number += 1
            if left < 2 * seconds and self.remaining() < shortest / 2:
                return

    def stretches(
        self, seconds: float, cost: float, current: Callable[[], np.ndarray]
    ) -> Iterator[np.ndarray]:
        """As `Run.stretches`. At their end, the `current` state is offered."""
        for progress in self._run.stretches(None, min(seconds, self.remaining()), cost):
            yield progress
            if self.optimal:
                break
            self.report(current)
        self.offer(current())
