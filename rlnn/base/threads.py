"""Plain threads, on which kernels that release the GIL run side by side.

Starting a thread takes as long as a short search's steps, so idle ones are kept. A task never
waits for a thread, since tasks may wait for each other: if none is idle, another is started.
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

Item = TypeVar("Item")
Outcome = TypeVar("Outcome")


def available_threads() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def in_threads(work: Callable[[Item], Outcome], items: Sequence[Item]) -> list[Outcome]:
    """Do `work` on each item in a thread of its own, the first in the calling thread."""
    others: list[Future[Outcome]] = []
    try:
        for item in items[1:]:
            others.append(_free_worker().take(work, item))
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
        self._tasks.put((work, item, outcome, _keep_off_this_core(self)))
        return outcome

    def retire(self) -> None:
        self._tasks.put(None)
        self.join()

    def run(self) -> None:
        while self._do_next():
            pass

    def _do_next(self) -> bool:
        """A function of its own, so that an idle thread holds on to none of a task's arrays."""
        if (task := self._tasks.get()) is None:
            return False
        work, item, outcome, cores = task
        _allow(self, cores)
        try:
            tell, result = outcome.set_result, work(item)
        except BaseException as error:
            tell, result = outcome.set_exception, error
        _IDLE.append(self)  # first, so that the caller's next call finds it
        tell(result)
        return True


def _keep_off_this_core(thread: threading.Thread) -> set[int]:
    """In a virtual machine, Linux often wakes a thread on its waker's core though others are idle.

    The two then share it for milliseconds. Returns the cores to give back once the thread runs.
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


def _free_worker() -> _Worker:
    try:
        return _IDLE.pop()
    except IndexError:
        return _Worker()


def _retire_idle_workers() -> None:
    with contextlib.suppress(IndexError):
        while True:
            _IDLE.pop().retire()


# PyDLL keeps the GIL, which another thread could else take for milliseconds.
_current_core = (
    getattr(ctypes.PyDLL(None), "sched_getcpu", None) if sys.platform == "linux" else None
)
_IDLE: list[_Worker] = []
if hasattr(os, "register_at_fork"):
    # A child has none of its parent's threads, and Python warns of a fork while any are alive.
    os.register_at_fork(before=_retire_idle_workers, after_in_child=_IDLE.clear)
