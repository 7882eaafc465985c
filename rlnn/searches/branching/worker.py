"""The process in which HiGHS runs. It is started as a script, and imports nothing of rlnn.

It reads pickled messages from standard input: a job as a dict, or as an array a better solution of
the running job, or None to cancel that. It answers with dicts of the fields of `highs.Event`.
"""

import os
import pickle
import signal
import sys
import threading
import time
from collections import deque
from queue import SimpleQueue
from types import SimpleNamespace
from typing import IO, Any

import highspy
import numpy as np

#: Progress is reported after this much work.
REPORT_WORK = 0.01
#: HiGHS's own gaps are no proof. One thread makes its search repeatable.
OPTIONS = {"output_flag": False, "threads": 1, "mip_rel_gap": 0.0, "mip_abs_gap": 0.0}
#: A dive ends once at most so many columns are fractional. The number is drawn from this range.
FEW_FRACTIONS = 15, 45
_KINDS = highspy.cb.HighsCallbackType
LINEAR_CALLBACKS = (_KINDS.kCallbackSimplexInterrupt,)
MIXED_CALLBACKS = (
    _KINDS.kCallbackMipInterrupt,
    _KINDS.kCallbackMipImprovingSolution,
    _KINDS.kCallbackMipUserSolution,
)


class Job:
    """The fields of `given` are those of a `LinearProgram`, and what `highs.Job` adds to them."""

    def __init__(self, given: dict[str, Any], replies: IO[bytes]) -> None:
        self._given, self._replies = SimpleNamespace(**given), replies
        self.is_cancelled, self.incumbents = False, deque[np.ndarray](maxlen=1)
        self._work = self._reported = self._started = 0.0

    def run(self) -> None:
        given, self._started = self._given, time.process_time()
        # With a solution in hand, a dive that met a dead end is not worth going on with.
        if given.dive_size and not self._dive() and "objective_bound" in given.options:
            self._send(status="dead end")
            return
        highs = self._loaded(given.lowest, given.highest, given.is_integer)
        if given.start is not None:
            highs.setSolution(len(given.start), np.arange(len(given.start)), given.start)
        is_mixed = given.is_integer.any()
        self._watch(highs, *MIXED_CALLBACKS if is_mixed else LINEAR_CALLBACKS)
        highs.run()
        status, info, solution = highs.getModelStatus().name, highs.getInfo(), highs.getSolution()
        found: dict[str, Any] = {}
        if status == "kOptimal":
            found["bound"] = info.mip_dual_bound if is_mixed else info.objective_function_value
        if info.primal_solution_status == highspy.kSolutionStatusFeasible:
            found["x"] = self._polished(np.array(solution.col_value))
        if not is_mixed and status in ("kOptimal", "kIterationLimit", "kUnknown"):
            found["relaxed"] = np.array(solution.col_value), np.array(solution.row_dual)
        self._send(status=status, **found)

    def _dive(self) -> bool:
        """Narrow the bounds: round one column at a time, and solve the relaxation again.

        Columns with many entries go first, such as a facility before its customers. Once few are
        fractional, all are fixed but those in use and `dive_size` more with low reduced costs.
        Returns whether it got so far.
        """
        given, rng = self._given, np.random.default_rng(self._given.options["random_seed"])
        highs = self._loaded(given.lowest, given.highest, np.zeros_like(given.is_integer))
        self._watch(highs, *LINEAR_CALLBACKS)
        reach = np.log1p(np.bincount(given.matrix[1], minlength=len(given.costs))) / 2
        path: list[tuple[int, float, float]] = []
        enough, is_solved = rng.integers(*FEW_FRACTIONS), self._solve(highs)
        noise = rng.uniform(0.2, 1.2)
        while is_solved:
            solution = highs.getSolution()
            x = np.array(solution.col_value)
            is_fractional = given.is_integer & (np.abs(x - x.round()) > 1e-6)
            if is_fractional.sum() <= enough or self._spent > given.seconds / 2:
                self._send(relaxed=(x, np.array(solution.row_dual)))
                prices = np.abs(solution.col_dual) + 1e-6 * rng.random(len(x))
                idle = np.flatnonzero(given.is_integer & (x < given.lowest + 1e-6))
                fixed = idle[np.argsort(prices[idle])[given.dive_size :]]
                given.highest[fixed] = given.lowest[fixed]
                return True
            merits = x % 1 + reach + noise * rng.random(len(x))
            column = int(np.where(is_fractional, merits, -np.inf).argmax())
            low, high = given.lowest[column], given.highest[column]
            path.append((column, low, high))
            sides = (low, np.floor(x[column])), (np.ceil(x[column]), high)
            for bounds in sides[:: -1 if x[column] % 1 > rng.uniform(0, 0.5 + noise / 3) else 1]:
                given.lowest[column], given.highest[column] = bounds
                highs.changeColBounds(column, *bounds)
                if is_solved := self._solve(highs):
                    break
        for column, low, high in reversed(path[2 * len(path) // 3 :]):  # leave the dead end
            given.lowest[column], given.highest[column] = low, high
        return False

    def _solve(self, highs: Any) -> bool:
        self._count(self._given.step_costs[0])
        highs.run()
        return bool(highs.getModelStatus() == highspy.HighsModelStatus.kOptimal)

    def _loaded(self, lowest: np.ndarray, highest: np.ndarray, is_integer: np.ndarray) -> Any:
        given = self._given
        highs: Any = highspy.Highs()
        for name, value in (OPTIONS | given.options).items():
            highs.setOptionValue(name, value)
        sizes = len(lowest), len(given.lower), len(given.matrix[2])
        form = int(highspy.MatrixFormat.kRowwise), int(highspy.ObjSense.kMinimize), 0.0
        arrays = given.costs, lowest, highest, given.lower, given.upper, *given.matrix
        highs.passModel(*sizes, *form, *arrays, is_integer.astype(np.int32))
        return highs

    def _watch(self, highs: Any, *callbacks: Any) -> None:
        highs.setCallback(self._on_callback, None)
        for callback in callbacks:
            highs.startCallback(callback)

    def _on_callback(self, kind: int, _: str, output: Any, reply: Any, __: None) -> None:
        if kind == int(_KINDS.kCallbackMipImprovingSolution):
            self._send(x=self._polished(np.array(output.mip_solution)))
            return
        if kind == int(_KINDS.kCallbackMipUserSolution):
            if self.incumbents:
                reply.setSolution(self.incumbents.pop())
            return
        if kind == int(_KINDS.kCallbackMipInterrupt):  # a step at the root takes much longer
            nodes = output.mip_node_count
            self._count(self._given.step_costs[not nodes], bound=output.mip_dual_bound, nodes=nodes)
        else:
            self._count(self._given.step_costs[0])
        reply.user_interrupt = self.is_cancelled or self._spent > self._given.seconds

    def _count(self, work: float, **progress: float) -> None:
        self._work += work
        if self._work >= self._reported + REPORT_WORK:
            self._send(**progress)

    @property
    def _spent(self) -> float:
        if self.is_cancelled:
            return np.inf
        return self._work if self._given.is_repeatable else time.process_time() - self._started

    def _polished(self, x: np.ndarray) -> np.ndarray:
        """If rounding would move an integer, the continuous variables are solved for again."""
        given, is_integer = self._given, self._given.is_integer
        if is_integer.all() or np.abs(x - x.round())[is_integer].max(initial=0) < 1e-12:
            return x
        lowest, highest = np.where(is_integer, x.round(), [given.lowest, given.highest])
        highs = self._loaded(lowest, highest, np.zeros_like(is_integer))
        return np.array(highs.getSolution().col_value) if self._solve(highs) else x

    def _send(self, **event: Any) -> None:
        pickle.dump(event | {"work": self._work - self._reported}, self._replies)
        self._replies.flush()
        self._reported = self._work


def _listen(jobs: SimpleQueue[Job], replies: IO[bytes]) -> None:
    """End the process once its input closes, as it does if the parent is killed."""
    job = None
    try:
        while True:
            message = pickle.load(sys.stdin.buffer)
            if isinstance(message, dict):
                jobs.put(job := Job(message, replies))
            elif job and message is None:
                job.is_cancelled = True
            elif job:
                job.incumbents.append(message)
    finally:
        os._exit(0)


def main() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    replies, jobs = os.fdopen(os.dup(1), "wb"), SimpleQueue[Job]()
    os.dup2(2, 1)  # what HiGHS prints must not mix with the replies
    threading.Thread(target=_listen, args=(jobs, replies), daemon=True).start()
    while True:
        jobs.get().run()


if __name__ == "__main__":
    main()
