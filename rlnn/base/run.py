"""What every sampler and search is given besides its energy, and what it gives back."""

import itertools
import math
import secrets
import threading
import warnings
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from typing import Any, NamedTuple, Self

import numpy as np

from rlnn.base.clock import search_time
from rlnn.base.errors import InputWarning, ObjectiveError, require_count
from rlnn.base.threads import Item, Outcome, available_threads
from rlnn.base.work import Work

# How long a kernel may run before the clock and a stop are checked. Such a call is a stretch.
STRETCH_SECONDS = 0.01
# The same for a run with a number of steps, if it has neither a deadline nor a `stop` to keep.
UNTIMED_STRETCH_SECONDS = 0.05
# From this work for one step on, finishing a round would delay a stop too much.
LONG_STEP_COST = 5e-4
# The work of the Python around a kernel's call.
CALL_COST = 3e-5
# With fewer steps than this, the decoder does nearly all of the work.
FEW_STEPS = 10
#: The columns of `Result.trajectory`.
COLUMNS = "step", "evaluations", "best_energy", "energy", "flips", "acceptance"


class EvaluationsSpent(BaseException):
    """Ends the run, when a step exceeds the budget, comes after a stop, or has nothing to score.

    A sampler's `except Exception` does not catch it.
    """


class _Abandoned(BaseException):
    """Leaves a block of `Run.abandoning`."""


class Samples(NamedTuple):
    #: The lowest-energy state of each chain, in the shape (chains, variables).
    states: np.ndarray
    #: The lowest energy of any chain so far, at the start and after each step.
    energies: np.ndarray
    proven_optimal: bool = False
    #: Some or all of `COLUMNS`.
    trajectory: Mapping[str, np.ndarray] = {}
    #: That of the best state's energy, where this is a mean of noisy values.
    standard_error: float | None = None
    #: The one of `states` with the lowest energy, which is decoded first where time is short.
    leader: np.ndarray | None = None
    #: No feasible state has a lower energy than this. It is infinite if there is no such state.
    floor: float = -math.inf
    #: Whether there are feasible states of arbitrarily low energy.
    is_unbounded: bool = False


#: What a method found, and the settings that it ran with.
Found = tuple[Samples, dict[str, Any]]


@dataclass
class Run:
    """One search: its seed, its threads, its budget, and where it reports its progress."""

    seed: int
    threads: int = field(default_factory=available_threads)
    #: When to finish, on the clock of `now`.
    deadline: float = math.inf
    #: How long the decoding of a sampler's chains may take, after the deadline.
    decoding_seconds: float = math.inf
    #: The most states that may be scored, and how many have been.
    evaluation_limit: float = math.inf
    evaluations: int = 0
    #: How many steps a sampler has taken.
    steps: int = 0
    #: States to start from, of shape (any, nodes). The chains take them in turn.
    initial: np.ndarray | None = None
    #: Learned rules by their kind, which take the place of the general ones.
    rules: Mapping[str, np.ndarray] = field(default_factory=dict)
    #: Called with the share of the run that is done, and a function that gives the best state.
    report: Callable[[float, Callable[[], np.ndarray]], None] = lambda done, best: None
    #: Whether to report early and often, at some cost in speed.
    is_traced: bool = False
    #: The caller's event, which interrupts the run once it is set.
    stop: threading.Event | None = None
    #: Set by Ctrl-C, by `stop` or by an error. The search then returns what it has.
    interrupted: bool = False
    #: Set when a reported state is as good as the caller's target, which also ends the search.
    met_target: bool = False
    #: What ended the search, if it was an error of the objective.
    error: ObjectiveError | None = None
    work: Work = field(default_factory=Work)
    _may_abandon: bool = False

    @classmethod
    def checked(cls, seed: int | None, threads: int | None) -> Self:
        """From a caller's arguments. By default, a random seed and all cores."""
        seed = secrets.randbits(31) if seed is None else seed
        threads = available_threads() if threads is None else threads
        require_count("seed", seed, least=0)
        require_count("threads", threads)
        return cls(int(seed), int(threads))

    @property
    def repeatable(self) -> bool:
        """Whether the run is timed by its work, and not by the real clock."""
        return self.work.in_turns

    def now(self) -> float:
        return self.work.spent if self.repeatable else search_time()

    def spend(self, cost: float) -> None:
        """Count a call that takes about `cost` seconds, estimated from the instance's size."""
        self.work.spend(CALL_COST + cost)

    def expect(self, cost: float, timed: float) -> float:
        """How far this run's clock moves in a call of work `cost`, which last took `timed`."""
        return CALL_COST + cost if self.repeatable else timed

    def wait_turn(self) -> None:
        """Call this before touching what threads share."""
        self.work.wait_turn()

    @property
    def is_stopped(self) -> bool:
        """Whether the run must end now, whatever is left of its budget."""
        self.wait_turn()
        if self.stop is not None and self.stop.is_set():
            self.interrupted = True
        return self.interrupted or self.met_target

    def remaining(self) -> float:
        return 0.0 if self.is_stopped else max(0.0, self.deadline - self.now())

    def end(self) -> None:
        self.wait_turn()
        self.deadline = -math.inf

    @contextmanager
    def within(self, seconds: float) -> Iterator[None]:
        """Let the block end within `seconds`. Only the thread that starts the others may."""
        deadline = self.deadline
        self.deadline = min(deadline, self.now() + seconds)
        try:
            yield
        finally:
            if self.deadline > -math.inf:
                self.deadline = deadline

    @contextmanager
    def changed(self, **values: Any) -> Iterator[None]:
        """Change some fields within the block. A copy of the run would not see a stop."""
        before = {name: getattr(self, name) for name in values}
        vars(self).update(values)
        try:
            yield
        finally:
            vars(self).update(before)

    @contextmanager
    def abandoning(self) -> Iterator[None]:
        """On a large instance, let a stop leave the block from within `stretches`.

        The current round is then lost. Use this where its states need slow work to be of any use.
        """
        with self.changed(_may_abandon=True), suppress(_Abandoned):
            yield

    def report_best(self, begun: float, best: Callable[[], np.ndarray]) -> None:
        """`report` for a search that has run since `begun`, and will until the deadline."""
        self.report((self.now() - begun) / max(self.deadline - begun, 1e-9), best)

    def progress(self, steps: int | None) -> Iterator[float]:
        """Before each step, yield the largest share that is spent of any budget: (t − 1)/T."""
        seconds = left = self.remaining()
        scored_before, quickest = self.evaluations, math.inf
        evaluations = self.evaluation_limit - scored_before
        for taken in itertools.count():
            # A step that scores no state counts as one evaluation, so that the run still ends.
            scored = max(self.evaluations - scored_before, taken)
            # The first step includes set-up, and any one step may be slow, so the quickest counts.
            needed = quickest if taken > 1 and seconds < math.inf else 0
            if taken == steps or scored >= evaluations or left <= needed:
                return
            time_spent = 1 - left / seconds if seconds < math.inf else 0
            yield max(taken / steps if steps else 0, scored / evaluations, time_spent)
            before, left = left, self.remaining()
            quickest = min(quickest, before - left)

    def warn_of_few_steps(self, taken: int) -> None:
        """Warn if the time limit ended a network's or another sampler's run after so few steps."""
        is_timed = self.deadline < math.inf and self.evaluation_limit == math.inf
        if taken < FEW_STEPS and is_timed and not self.is_stopped:
            message = (
                f"time_limit left room for {taken} of the sampler's steps, so the answer is little "
                "better than a decoded random state; allow more time, or use fewer chains"
            )
            warnings.warn(message, InputWarning, stacklevel=1)

    def stretches(
        self, steps: int | None, seconds: float = math.inf, cost: float = 0.0
    ) -> Iterator[np.ndarray]:
        """As `progress`, but an array of steps at a time, for a kernel to take in one call.

        Without `steps`, the steps span `seconds` or the time that remains, whichever is less.
        Each is counted as `cost` work.
        """
        budget = min(seconds, self.remaining())
        begun, taken = self.now(), 0
        is_untimed = bool(steps) and budget == math.inf
        # Other stretches would change the result of a repeatable run.
        is_traced = self.is_traced and not self.repeatable
        is_watched = is_traced or (self.stop is not None and not self.repeatable)
        longest = UNTIMED_STRETCH_SECONDS if is_untimed and not is_watched else STRETCH_SECONDS
        length = max(1, int(longest / cost)) if steps and cost and not is_watched else 1
        growth = 2 if is_traced else 32
        # A pause or a progress report slows one stretch, and must not end the run early.
        step_seconds, quickest = 0.0, math.inf
        while not self.is_stopped:
            now = self.now()
            if steps is not None:
                stretch = np.arange(taken, min(taken + length, steps)) / steps
            else:
                spent = now - begun
                left = min(budget - spent, self.remaining())
                fitting = min(length, math.ceil(left / step_seconds)) if taken else 1
                fitting *= left > (quickest if taken else 0)
                stretch = (spent + np.arange(fitting) * step_seconds) / max(budget, 1e-9)
            if not len(stretch):
                return
            self.spend(cost * len(stretch))
            yield stretch
            taken += len(stretch)
            step_seconds = max(self.now() - now, 1e-7) / len(stretch)
            if is_untimed and is_traced and cost:  # so that a seed repeats the reports too
                step_seconds = cost
            quickest = min(quickest, step_seconds)
            length = max(1, min(growth * length, int(min(longest, budget / 16) / step_seconds)))
        if self._may_abandon and cost >= LONG_STEP_COST:
            raise _Abandoned

    def first_states(self, chains: int, nodes: int) -> np.ndarray:
        """Each chain's first state: one of `initial`, or else uniformly random bits."""
        if self.initial is not None:
            return self.initial[np.arange(chains) % len(self.initial)]
        width = -(-nodes // 8)
        words = np.random.PCG64(self.seed).random_raw(-(-chains * width // 8))
        octets = words.view(np.uint8)[: chains * width].reshape(chains, width)
        return np.unpackbits(octets, axis=1, count=nodes).view(np.bool_)

    def on_each_thread(self, task: Callable[[int, np.random.Generator], None]) -> None:
        """Give each thread its number and a random stream of its own."""
        self.in_parallel(
            lambda thread: task(thread, np.random.default_rng([self.seed, thread])),
            range(self.threads),
        )

    def in_parallel(self, task: Callable[[Item], Outcome], items: Sequence[Item]) -> list[Outcome]:
        """Do `task` on each item in a thread of its own. If one fails, the others stop."""

        def guarded(item: Item) -> Outcome:
            try:
                return task(item)
            except BaseException as error:
                if not isinstance(error, _Abandoned):
                    self.interrupted = True
                raise

        return self.work.in_threads(guarded, items)
