"""The clock for time limits. It pauses for one-time work, such as compiling and importing.

Each thread has a clock of its own, which it shares with the workers that it starts. So a solve's
clock pauses only for work that this solve waits for.
"""

import logging  # noqa: F401  (its fork handler must run after ours, since imports need its lock)
import os
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass

LONGEST_FORK_WAIT = 120.0


@dataclass
class Clock:
    open_pauses: int = 0
    paused_at: float = 0.0
    paused_seconds: float = 0.0


class _ThisThread(threading.local):
    def __init__(self) -> None:
        self.clock = Clock()


THIS_THREAD = _ThisThread()
#: The id of the thread that began each open pause, on any clock.
_PAUSING: list[int] = []
_CHANGED = threading.Condition()


def search_time() -> float:
    """The time in seconds on this thread's clock."""
    clock = THIS_THREAD.clock
    with _CHANGED:
        now = clock.paused_at if clock.open_pauses else time.perf_counter()
        return now - clock.paused_seconds


def pause() -> None:
    clock = THIS_THREAD.clock
    with _CHANGED:
        if not clock.open_pauses:
            clock.paused_at = time.perf_counter()
        clock.open_pauses += 1
        _PAUSING.append(threading.get_ident())


def resume() -> None:
    clock = THIS_THREAD.clock
    with _CHANGED:
        if threading.get_ident() not in _PAUSING:  # it began to compile before rlnn was imported
            return
        _PAUSING.remove(threading.get_ident())
        clock.open_pauses -= 1
        if not clock.open_pauses:
            clock.paused_seconds += time.perf_counter() - clock.paused_at
        _CHANGED.notify_all()


@contextmanager
def off_the_clock() -> Iterator[None]:
    """Pause `search_time` for work that is done once, such as an import or a warm-up."""
    pause()
    try:
        yield
    finally:
        resume()


def _before_fork() -> None:
    """Wait while other threads compile or import, since the child would inherit their locks."""
    _CHANGED.acquire()
    if threading.get_ident() not in _PAUSING:  # or else they may be waiting for this thread
        _CHANGED.wait_for(lambda: not _PAUSING, LONGEST_FORK_WAIT)


def _after_fork_in_child() -> None:
    _PAUSING[:] = [thread for thread in _PAUSING if thread == threading.get_ident()]
    THIS_THREAD.clock.open_pauses = len(_PAUSING)
    _CHANGED.release()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(
        before=_before_fork, after_in_parent=_CHANGED.release, after_in_child=_after_fork_in_child
    )
