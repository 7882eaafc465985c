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
from typing import IO, Any

import highspy
import numpy as np

#: Progress is reported after this much work.
REPORT_WORK = 0.01
#: HiGHS's own gaps are no proof. One thread makes its search repeatable.
OPTIONS = {"output_flag": False, "threads": 1, "mip_rel_gap": 0.0, "mip_abs_gap": 0.0}
MIXED_CALLBACKS = "MipInterrupt", "MipImprovingSolution", "MipUserSolution"
_CALLBACK = highspy.cb.HighsCallbackType


class Job:
    def __init__(self, given: dict[str, Any], replies: IO[bytes]) -> None:
        self._given, self._replies = given, replies
        self.is_cancelled, self.incumbents = False, deque[np.ndarray](maxlen=1)
        self._work = self._reported = 0.0

    def run(self) -> None:
        given, self._started = self._given, time.process_time()
        highs = self._loaded(given["lowest"], given["highest"], given["is_integer"])
        if given["start"] is not None:
            columns = np.arange(len(given["start"]), dtype=np.int32)
            highs.setSolution(len(columns), columns, given["start"])
        is_mixed = given["is_integer"].any()
        highs.setCallback(self._on_callback, None)
        for kind in MIXED_CALLBACKS if is_mixed else ["SimplexInterrupt"]:
            highs.startCallback(getattr(_CALLBACK, f"kCallback{kind}"))
        highs.run()
        status, info, solution = highs.getModelStatus().name, highs.getInfo(), highs.getSolution()
        found: dict[str, Any] = {}
        if status == "kOptimal":
            found["bound"] = info.mip_dual_bound if is_mixed else info.objective_function_value
        is_relaxed = not is_mixed and status in ("kOptimal", "kIterationLimit", "kUnknown")
        if is_relaxed and solution.dual_valid:
            found["duals"] = np.array(solution.row_dual)
        if info.primal_solution_status == highspy.kSolutionStatusFeasible or "duals" in found:
            found["x"] = self._polished(np.array(solution.col_value))
        self._send(status=status, **found)

    def _loaded(self, lowest: np.ndarray, highest: np.ndarray, is_integer: np.ndarray) -> Any:
        given, highs = self._given, highspy.Highs()
        for name, value in (OPTIONS | given["options"]).items():
            highs.setOptionValue(name, value)
        starts, indices, values = given["matrix"]
        sizes = len(lowest), len(given["lower"]), len(values)
        form = int(highspy.MatrixFormat.kRowwise), int(highspy.ObjSense.kMinimize), 0.0
        arrays = given["costs"], lowest, highest, given["lower"], given["upper"]
        highs.passModel(
            *sizes, *form, *arrays, starts, indices, values, is_integer.astype(np.int32)
        )
        return highs

    def _on_callback(self, kind: int, _: str, output: Any, reply: Any, __: None) -> None:
        if kind == int(_CALLBACK.kCallbackMipImprovingSolution):
            self._send(x=self._polished(np.array(output.mip_solution)))
        elif kind == int(_CALLBACK.kCallbackMipUserSolution):
            if self.incumbents:
                reply.setSolution(self.incumbents.pop())
        else:
            self._on_step(kind == int(_CALLBACK.kCallbackMipInterrupt), output, reply)

    def _on_step(self, is_mixed: bool, output: Any, reply: Any) -> None:
        """Count the work since the last call. A step at the root takes much longer than others."""
        given = self._given
        nodes = output.mip_node_count if is_mixed else 0
        self._work += given["step_costs"][is_mixed and not nodes]
        if self._work >= self._reported + REPORT_WORK:
            self._send(bound=output.mip_dual_bound if is_mixed else -np.inf, nodes=nodes)
        spent = self._work if given["is_repeatable"] else time.process_time() - self._started
        reply.user_interrupt = self.is_cancelled or spent > given["seconds"]

    def _polished(self, x: np.ndarray) -> np.ndarray:
        """Round the integers. If that moves one, the continuous variables are solved for again."""
        given, is_integer = self._given, self._given["is_integer"]
        if is_integer.all() or np.abs(x - x.round())[is_integer].max(initial=0) < 1e-12:
            return x
        bounds = (np.where(is_integer, x.round(), given[side]) for side in ("lowest", "highest"))
        highs = self._loaded(next(bounds), next(bounds), np.zeros_like(is_integer))
        highs.run()
        is_solved = highs.getModelStatus() == highspy.HighsModelStatus.kOptimal
        return np.array(highs.getSolution().col_value) if is_solved else x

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
