"""The clock that time limits are kept by."""

import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from importlib import import_module
from typing import Any


class Pauses:
    """Adds up the time in which at least one thread is between `begin` and `end`."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._depth = 0
        self._since = self._total = 0.0

    def begin(self) -> None:
        with self._lock:
            if not self._depth:
                self._since = time.perf_counter()
            self._depth += 1

    def end(self) -> None:
        with self._lock:
            self._depth -= 1
            if not self._depth:
                self._total += time.perf_counter() - self._since

    def seconds(self) -> float:
        with self._lock:
            return self._total + (time.perf_counter() - self._since if self._depth else 0)


COMPILING = Pauses()


def search_time() -> float:
    """A clock, in seconds, that stands still while kernels are compiled or loaded."""
    return time.perf_counter() - COMPILING.seconds()


@contextmanager
def off_the_clock() -> Iterator[None]:
    """Stop `search_time` for work that is done once in a process, such as an import."""
    COMPILING.begin()
    try:
        yield
    finally:
        COMPILING.end()


def import_off_the_clock(module: str) -> Any:
    with off_the_clock():
        return import_module(module)
