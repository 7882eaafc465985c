"""A pool of threads, on which kernels that release the GIL run in parallel.

Starting a thread takes as long as a short search, so idle threads are kept. Tasks may wait for each
other, so none is ever queued: if no thread is idle, another is started.
"""

import contextlib
import ctypes
import os
import sys
import threading
from collections.abc import Callable, Sequence
from concurrent.futures import Future
from queue import SimpleQueue
from typing import Any, TypeVar

from rlnn.base.clock import THIS_THREAD
from rlnn.base.errors import ThreadError

Item = TypeVar("Item")
Outcome = TypeVar("Outcome")


def available_threads() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def in_threads(work: Callable[[Item], Outcome], items: Sequence[Item]) -> list[Outcome]:
    """Do `work` on each item in a thread of its own, the first in the calling thread.

    All the threads share the caller's clock. If one of them cannot start, no work is begun.
    """
    others: list[Future[Outcome]] = []
    try:
        for worker, item in zip(_free_workers(len(items) - 1), items[1:], strict=True):
            others.append(worker.take(work, item))
        first = work(items[0])
    finally:
        for other in others:
            other.exception()  # waits, so that no task outlives the call
    return [first, *(other.result() for other in others)]


class _Worker(threading.Thread):
    def __init__(self) -> None:
        super().__init__(name="rlnn", daemon=True)
        self._tasks: SimpleQueue[Any] = SimpleQueue()
        self.start()

    def take(self, work: Callable[[Item], Outcome], item: Item) -> Future[Outcome]:
        outcome: Future[Outcome] = Future()
        self._tasks.put((work, item, outcome, THIS_THREAD.clock, _keep_off_this_core(self)))
        return outcome

    def retire(self) -> None:
        self._tasks.put(None)
        self.join()

    def run(self) -> None:
        while self._do_next():
            pass

    def _do_next(self) -> bool:
        """Do one task. Returning frees its arrays, which a loop's variables would keep alive."""
        if (task := self._tasks.get()) is None:
            return False
        work, item, outcome, THIS_THREAD.clock, cores = task
        _allow(self, cores)
        try:
            finish, result = outcome.set_result, work(item)
        except BaseException as error:
            finish, result = outcome.set_exception, error
        _IDLE.append(self)  # before finishing, so that the caller can reuse this thread at once
        finish(result)
        return True


def _keep_off_this_core(thread: threading.Thread) -> set[int]:
    """Make a thread wake on another core, and return the cores to allow it once it runs.

    In a virtual machine, Linux often wakes a thread on the caller's core although others are idle,
    and the two then share that core for milliseconds.
    """
    if _current_core is None:
        return set()
    cores = os.sched_getaffinity(0)
    _allow(thread, cores - {_current_core()})
    return cores


def _allow(thread: threading.Thread, cores: set[int]) -> None:
    if cores and thread.native_id:
        with contextlib.suppress(OSError):  # a sandbox may forbid it
            os.sched_setaffinity(thread.native_id, cores)


def _free_workers(count: int) -> list[_Worker]:
    workers: list[_Worker] = []
    with contextlib.suppress(IndexError):
        while len(workers) < count:
            workers.append(_IDLE.pop())
    try:
        while len(workers) < count:
            workers.append(_Worker())
    except RuntimeError as error:
        for worker in workers:
            worker.retire()
        raise ThreadError(f"cannot start {count + 1} threads; set `threads` lower") from error
    return workers


def _retire_idle_workers() -> None:
    with contextlib.suppress(IndexError):
        while True:
            _IDLE.pop().retire()


# Unlike CDLL, PyDLL keeps the GIL during a call. Getting it back could take milliseconds.
_current_core = (
    getattr(ctypes.PyDLL(None), "sched_getcpu", None) if sys.platform == "linux" else None
)
_IDLE: list[_Worker] = []
if hasattr(os, "register_at_fork"):
    # A child has none of its parent's threads, and Python warns of a fork while any are alive.
    os.register_at_fork(before=_retire_idle_workers, after_in_child=_IDLE.clear)
