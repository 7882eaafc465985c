"""Watches a running search, for its progress bar, its history and its listener."""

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
from rlnn.problems.black_box import BlackBox
from rlnn.problems.fixing import Restricted
from rlnn.solving.listener import Listener

# Scoring the best state may take this share of the search time, or the second with a listener.
LOOKING_SHARE, LISTENING_SHARE = 0.03, 0.1
FIRST_LOOK_SECONDS = 0.01
# A traced run is also scored each time that the time since its first report has grown so much.
TRACED_GROWTH = 1.5


class Watcher:
    """Looks at the search's best state now and then: it makes the state valid, and scores it."""

    def __init__(
        self, problem: Problem, run: Run, started: float, show_bar: bool, listener: Listener | None
    ) -> None:
        self._problem, self._run, self._started, self._listener = problem, run, started, listener
        self._next_look: float | None = None
        self._is_traced, self._traced_from = False, 0.0
        self._share = LOOKING_SHARE if listener is None else LISTENING_SHARE
        self._lock = threading.Lock()
        self._sign = 1 if problem.maximize else -1
        whole = problem.whole if isinstance(problem, Restricted) else problem
        self._is_own = not type(whole).__module__.startswith("rlnn.")
        self._last_state = self._best = np.zeros((0, 0))
        self._seen: list[tuple[float, float]] = []
        layout = "{desc} {percentage:3.0f}%|{bar}| {elapsed}{postfix}"
        self._bar = (
            progress(desc=problem.name, total=100, bar_format=layout, leave=False)
            if show_bar
            else None
        )

    @contextmanager
    def watching(self) -> Iterator[None]:
        """Receive the run's reports. The first Ctrl-C ends the run; a second one raises."""
        run, is_black_box = self._run, isinstance(self._problem, BlackBox)

        def interrupt() -> None:
            run.interrupted = True

        run.report = self._report
        if run.is_traced:
            if isinstance(energy := self._problem.energy, Energy):  # a search may never report
                empty = np.zeros(energy.nodes, np.bool_)
                self._look(lambda: empty if run.initial is None else run.initial[0])
            self._is_traced, self._next_look = True, self._started
        if self._listener is not None:
            if run.repeatable or run.deadline == math.inf or is_black_box:
                # Look at every report, so that what the listener sees does not depend on timing.
                self._share = math.inf
            run.is_traced, self._next_look = True, self._started
            if (initial := run.initial) is not None and not is_black_box:
                self._look(lambda: initial[0])
        try:
            with on_interrupt(interrupt):
                yield
        finally:
            if self._bar is not None:
                self._bar.close()

    def better_than(self, objective: float | None) -> np.ndarray | None:
        """The best state that was seen, if it beats `objective` and should be the answer instead.

        None stands for an infeasible answer. Without a listener the looks depend on timing, so
        they change only the answer of an interrupted run.
        """
        if not self._seen or isinstance(self._problem, BlackBox):  # which keeps its own best
            return None
        if objective is not None and self._sign * (self._seen[-1][1] - objective) <= 0:
            return None
        is_usable = self._listener is not None or (self._run.interrupted and not self._is_own)
        return self._best if is_usable else None

    def history(self, seconds: float, objective: float) -> list[tuple[float, float]]:
        """The improvements on the way to the final objective, which ends the list."""
        on_the_way = [seen for seen in self._seen if self._sign * (objective - seen[1]) >= 0]
        return [*on_the_way, (seconds, objective)]

    def _report(self, done: float, best: Callable[[], np.ndarray]) -> None:
        # `is_stopped` waits for this thread's turn, so in a repeatable run the lock is free.
        if self._run.is_stopped or not self._lock.acquire(blocking=False):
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
        now, score = search_time(), -math.inf
        if not np.array_equal(state := best(), self._last_state):
            self._last_state = state.copy()
            state = self._valid(state.copy())
            score = float(self._problem.score(state))
        self._next_look = now + (search_time() - now) / self._share
        if self._is_traced:
            self._traced_from = self._traced_from or now
            later = self._traced_from + TRACED_GROWTH * (now - self._traced_from)
            self._next_look = min(self._next_look, later)
        if score <= (self._sign * self._seen[-1][1] if self._seen else -math.inf):
            return
        if self._listener is None or self._listener.accept(state):
            self._best, objective = state, self._sign * score
            self._seen.append((now - self._started, objective))
            if self._bar is not None:
                self._bar.set_postfix_str(f"best {objective:.10g}", refresh=False)

    def _valid(self, state: np.ndarray) -> np.ndarray:
        """Repair the state, and descend from it first if the listener needs that.

        A descent meets a target sooner, and a user's own problem may rely on it for validity.
        Otherwise it is left out, so that a callback does not change the answer.
        """
        problem, listener, energy = self._problem, self._listener, self._problem.energy
        if isinstance(problem, BlackBox):  # it reports only valid states that it has scored
            return state
        if listener is not None and hasattr(energy, "descend"):
            is_cheap = isinstance(energy, Energy)
            if self._is_own or (listener.target is not None and is_cheap):
                state = energy.descend(state[None])[0][0]
        return np.asarray(problem.repair(state), state.dtype)
