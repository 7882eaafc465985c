"""Runs HiGHS in processes of its own, which are kept for later solves.

Within one process HiGHS could not be stopped in time, since it may run for seconds between its
callbacks. It would also share its thread settings with the user's own highspy, and fail to load
beside OR-Tools.
"""

import atexit
import contextlib
import math
import os
import pickle
import subprocess
import sys
import threading
import warnings
from collections.abc import Iterator, Mapping
from pathlib import Path
from queue import Empty, SimpleQueue
from typing import Any, NamedTuple, Self

import numpy as np
import psutil
from scipy import sparse

from rlnn.base.clock import off_the_clock
from rlnn.base.errors import InputWarning
from rlnn.base.run import STRETCH_SECONDS, Run
from rlnn.energies.packed.rows import sparse_arrays
from rlnn.searches.branching.linear import LinearProgram

#: How long a cancelled job may take to end before its process is killed.
GRACE_SECONDS = 0.015
# The work of a job's set-up, of a step at the root, and of any other step: a part that is always
# paid, and one for each entry of the matrix.
SET_UP_COSTS, ROOT_COSTS, STEP_COSTS = (3e-3, 3e-6), (2e-3, 4e-6), (5e-4, 3e-7)
#: The status of a job whose process has failed.
FAILED = "failed"


class Event(NamedTuple):
    #: The work since the last event.
    work: float = 0.0
    #: A better solution.
    x: np.ndarray | None = None
    bound: float = -math.inf
    nodes: int = 0
    #: The solution of a relaxation, and its dual values.
    relaxed: tuple[np.ndarray, np.ndarray] | None = None
    #: In the last event: how the job ended, as HiGHS names it.
    status: str | None = None


class Job:
    """One run of HiGHS, as a context manager. Its events are the same each time that it runs.

    `seconds` limits its CPU time, or in a repeatable run its work. With a `dive_size`, a dive first
    narrows the program to the columns that it uses, and so many more.
    """

    def __init__(
        self,
        program: LinearProgram,
        run: Run,
        seed: int,
        start: np.ndarray | None = None,
        seconds: float = math.inf,
        options: Mapping[str, object] = {},
        dive_size: int = 0,
    ) -> None:
        self._run, self._events = run, SimpleQueue[Event]()
        self.seconds = seconds
        self.status: str | None = None
        run.spend(cost_of(SET_UP_COSTS, program.matrix.nnz))
        message = program._asdict() | {
            "matrix": tuple(sparse_arrays(program.matrix)),
            "start": start,
            "dive_size": dive_size,
            "seconds": seconds,
            "options": {"random_seed": int(seed % 2**31), **options},
            "is_repeatable": run.repeatable,
            "step_costs": [cost_of(one, program.matrix.nnz) for one in (STEP_COSTS, ROOT_COSTS)],
        }
        self._worker, self._is_taken = _Worker.take(), threading.Event()
        self._talk = threading.Thread(target=self._converse, args=[message], daemon=True)
        self._talk.start()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        if self._talk.is_alive() and self._is_taken.is_set():
            self._worker.pause(False)
            self._worker.send(None)
        self._talk.join(GRACE_SECONDS)
        if self._talk.is_alive():
            self._worker.kill()
            self._talk.join()
        self._worker.release()

    def events(self, seconds: float = math.inf) -> Iterator[Event]:
        """Let HiGHS run for so long, or until it or the run ends. Yields at least every 10 ms."""
        run, end = self._run, self._run.now() + seconds
        self._worker.pause(False)
        while self.status is None and run.remaining() and run.now() < end:
            # Work is counted before it is waited for, so that the other threads can go on.
            run.work.spend(STRETCH_SECONDS * run.repeatable)
            event = self._next()
            unpaid = event.work - STRETCH_SECONDS * run.repeatable
            run.work.spend(max(0, min(unpaid, run.remaining())))
            self.status = event.status
            if self.status == FAILED:
                message = "the process of HiGHS failed, so the search goes on without it"
                warnings.warn(message, InputWarning, stacklevel=1)
            yield event

    def pause(self) -> None:
        """Give the core to another search, until `events` is called again."""
        if self._talk.is_alive():
            self._worker.pause(True)

    def tell(self, x: np.ndarray) -> None:
        """Hand over a better solution, unless the run is repeatable: it arrives at any moment."""
        if self._is_taken.is_set() and not self._run.repeatable:
            self._worker.pause(False)
            self._worker.send(x)

    def _next(self) -> Event:
        while True:
            with contextlib.suppress(Empty):
                return self._events.get(timeout=STRETCH_SECONDS)
            if not self._run.repeatable or self._run.is_stopped:
                return Event()

    def _converse(self, message: dict[str, Any]) -> None:
        """Writing and reading may block for long, so they have a thread of their own."""
        self._worker.send(message)
        self._is_taken.set()
        event = Event()
        while event.status is None:
            event = self._worker.receive()
            self._events.put(event)


def cost_of(costs: tuple[float, float], entries: int) -> float:
    return costs[0] + costs[1] * entries


def start_up(run: Run) -> None:
    """Start the first processes. The first time counts as an import, so the clock is paused."""
    with contextlib.nullcontext() if _Worker.has_started else off_the_clock():
        _IDLE.extend(_Worker() for _ in range(min(run.threads, 2) - len(_IDLE)))
        if not _Worker.has_started:
            one, none = np.ones(1), np.zeros(0)
            trivial = LinearProgram(one, one, one, one < 0, sparse.csr_array((0, 1)), none, none)
            with Job(trivial, Run(0), 0) as job:
                _Worker.has_started = not any(run.is_stopped for _ in job.events())


class _Worker:
    has_started = False

    def __init__(self) -> None:
        self._is_paused, self._process = False, None
        script, pipe = str(Path(__file__).with_name("worker.py")), subprocess.PIPE
        paths = os.pathsep.join(str(path) for path in sys.path if path)
        with contextlib.suppress(OSError, TypeError):  # the first job then fails
            self._process = subprocess.Popen(
                [sys.executable, "-P", script],
                stdin=pipe,
                stdout=pipe,
                stderr=subprocess.DEVNULL,
                env=os.environ | {"PYTHONPATH": paths, "OPENBLAS_NUM_THREADS": "1"},
                # In a group of its own it gets no Ctrl-C. And if it is paused while this process
                # dies, the system ends it.
                process_group=0 if os.name == "posix" else None,
            )
        _LIVE.add(self)

    @classmethod
    def take(cls) -> "_Worker":
        with contextlib.suppress(IndexError):
            while not (worker := _IDLE.pop())._is_alive:
                worker.release()
            return worker
        return cls()

    def release(self) -> None:
        """Keep the process for another job, or clean up after its end."""
        if self._is_alive:
            self.pause(False)
            _IDLE.append(self)
            return
        _LIVE.discard(self)
        for pipe in self._pipes:
            with contextlib.suppress(OSError):
                pipe.close()

    def send(self, message: object) -> None:
        with contextlib.suppress(OSError, IndexError):  # `receive` reports a failure
            pickle.dump(message, self._pipes[0])
            self._pipes[0].flush()

    def receive(self) -> Event:
        try:
            return Event(**pickle.load(self._pipes[1]))
        except (EOFError, OSError, IndexError, pickle.UnpicklingError):
            self.kill()
            return Event(status=FAILED)

    def pause(self, is_paused: bool) -> None:
        if is_paused != self._is_paused and self._process and self._is_alive:
            with contextlib.suppress(psutil.Error):
                process = psutil.Process(self._process.pid)
                (process.suspend if is_paused else process.resume)()
            self._is_paused = is_paused

    def kill(self) -> None:
        if self._process:
            self._process.kill()
            self._process.wait()

    def disown(self) -> None:
        """In a forked child: let go of the parent's pipes, without flushing them."""
        with Path(os.devnull).open("r+b") as nothing:
            for pipe in self._pipes:
                if not pipe.closed:
                    os.dup2(nothing.fileno(), pipe.fileno(), inheritable=False)
        if self._process:
            self._process.returncode = 0

    @property
    def _is_alive(self) -> bool:
        return self._process is not None and self._process.poll() is None

    @property
    def _pipes(self) -> list[Any]:
        return [self._process.stdin, self._process.stdout] if self._process else []


def _end_all() -> None:
    for worker in list(_LIVE):
        worker.kill()
    while _IDLE:
        _IDLE.pop().release()


def _after_fork_in_child() -> None:
    for worker in _LIVE:
        worker.disown()
    _IDLE.clear()
    _Worker.has_started = False


_LIVE: set[_Worker] = set()
_IDLE: list[_Worker] = []
atexit.register(_end_all)
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_after_fork_in_child)
