"""Watches a running search: draws its progress bar, records its history, and handles Ctrl-C."""

import math
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager

import numpy as np

from rlnn.base.clock import search_time
from rlnn.base.progress import progress
from rlnn.base.run import Run
from rlnn.base.signals import on_interrupt
from rlnn.problems import Energy, Problem

# Repairing and scoring the best state may take at most this share of the search time.
LOOKING_SHARE = 0.03
FIRST_LOOK_SECONDS = 0.01
# A traced run is also scored each time that the time since its first report has grown so much.
TRACED_GROWTH = 1.5


class Watcher:
    """Scores the search's best state now and then."""

    def __init__(self, problem: Problem, started: float, show_bar: bool) -> None:
        self._problem = problem
        self._started = started
        self._next_look: float | None = None
        self._is_traced, self._traced_from = False, 0.0
        self._lock = threading.Lock()
        self._sign = 1 if problem.maximize else -1
        self._seen: list[tuple[float, float]] = []
        layout = "{desc} {percentage:3.0f}%|{bar}| {elapsed}{postfix}"
        self._bar = (
            progress(desc=problem.name, total=100, bar_format=layout, leave=False)
            if show_bar
            else None
        )

    @contextmanager
    def watching(self, run: Run) -> Iterator[None]:
        """Receive the run's reports. The first Ctrl-C ends the run; a second one raises."""

        def interrupt() -> None:
            run.interrupted = True

        run.report = self._report
        if run.is_traced:
            if isinstance(energy := self._problem.energy, Energy):  # a search may never report
                empty = np.zeros(energy.nodes, np.bool_)
                self._look(lambda: empty if run.initial is None else run.initial[0])
            self._is_traced, self._next_look = True, self._started
        try:
            with on_interrupt(interrupt):
                yield
        finally:
            if self._bar is not None:
                self._bar.close()

    def history(self, seconds: float, objective: float) -> list[tuple[float, float]]:
        """The improvements on the way to the final objective, which ends the list."""
        on_the_way = [seen for seen in self._seen if self._sign * (objective - seen[1]) >= 0]
        return [*on_the_way, (seconds, objective)]

    def _report(self, done: float, best: Callable[[], np.ndarray]) -> None:
        if not self._lock.acquire(blocking=False):
            return
        try:
            if self._next_look is None:  # where the set-up was slow, scoring is slow too
                set_up = search_time() - self._started
                self._next_look = self._started + max(FIRST_LOOK_SECONDS, 3 * set_up)
            if done < 1 and search_time() >= self._next_look:
                self._look(best)
            if self._bar is not None:
                self._bar.update(max(0, min(int(100 * done), 99) - self._bar.n))
        finally:
            self._lock.release()

    def _look(self, best: Callable[[], np.ndarray]) -> None:
        now = search_time()
        score = float(self._problem.score(self._problem.repair(best().copy())))
        if score > (self._sign * self._seen[-1][1] if self._seen else -math.inf):
            objective = self._sign * score
            self._seen.append((now - self._started, objective))
            if self._bar is not None:
                self._bar.set_postfix_str(f"best {objective:.10g}", refresh=False)
        self._next_look = now + (search_time() - now) / LOOKING_SHARE
        if self._is_traced:
            self._traced_from = self._traced_from or now
            later = self._traced_from + TRACED_GROWTH * (now - self._traced_from)
            self._next_look = min(self._next_look, later)
