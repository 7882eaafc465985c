"""Calls a user's objective, in this thread or in a pool, and checks what it returns."""

import math
import multiprocessing
import os
import signal
import sys
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import Executor, ProcessPoolExecutor, ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import numpy as np

from rlnn.base.errors import ObjectiveError
from rlnn.base.signals import uninterrupted

POOLS = ("threads", "processes")
#: In a worker process, the function that it calls.
_function: Callable[[np.ndarray], Any]


@dataclass
class Caller:
    #: The problem's name, for messages.
    name: str
    #: From boolean states of shape (count, nodes) to their objectives.
    function: Callable[[np.ndarray], Any]
    #: The energy is the objective times this.
    sign: int
    #: Whether `function` gains from getting many states at once.
    takes_batches: bool
    pool: str
    workers: int = field(default=1, init=False)
    _executor: Executor | None = field(default=None, init=False)

    @contextmanager
    def on_workers(self, workers: int) -> Iterator[None]:
        """Within the block, up to `workers` calls run at a time."""
        if workers == 1:
            yield
            return
        executor: Executor = ThreadPoolExecutor(workers)
        if self.pool == "processes":
            executor = ProcessPoolExecutor(workers, None, _start_worker, (self.function,))
        self.workers, self._executor = workers, executor
        try:
            yield
        finally:
            self.workers, self._executor = 1, None
            executor.shutdown(wait=sys.exception() is None, cancel_futures=True)

    def call(
        self, states: dict[bytes, np.ndarray], keep: Callable[[bytes, float], None]
    ) -> Iterator[bytes]:
        """Pass each state's key and energy to `keep`, and yield the key.

        After an error or a first Ctrl-C, the calls that have begun are finished and kept.
        """
        keys = list(states)
        size = max(1, math.ceil(len(keys) / self.workers)) if self.takes_batches else 1
        tasks = [keys[start : start + size] for start in range(0, len(keys), size)]
        for start in range(0, len(tasks), self.workers):
            wave, errors, done = tasks[start : start + self.workers], [], []
            with uninterrupted():
                results = [self._submit(np.array([states[key] for key in task])) for task in wave]
                for task, result in zip(wave, results, strict=True):
                    try:
                        for key, value in zip(task, self._energies(result, len(task)), strict=True):
                            if value > -math.inf:
                                keep(key, value)
                                done.append(key)
                            else:
                                errors.append(self._error(f"returned {self.sign * value}"))
                    except ObjectiveError as error:
                        errors.append(error)
            yield from done
            if errors:
                raise errors[0]

    def _submit(self, states: np.ndarray) -> Callable[[], Any]:
        """A function that gives the result of the call."""
        if self._executor is None:
            return partial(self.function, states)
        function = _call_in_worker if self.pool == "processes" else self.function
        return self._executor.submit(function, states).result

    def _energies(self, result: Callable[[], Any], count: int) -> list[float]:
        try:
            given = result()
        except Exception as error:
            raise self._error(f"raised {type(error).__name__}: {error}") from error
        try:
            values = [self.sign * _as_float(value) for value in given]
        except (TypeError, ValueError, RuntimeError, OverflowError):
            values = []
        if len(values) != count:
            shown = " ".join(repr(given).split())[:80]
            raise self._error(
                f"must return one number for each state, and for {count} gave {shown}"
            )
        return values

    def _error(self, what: str) -> ObjectiveError:
        return ObjectiveError(f"the objective of {self.name} {what}")


def _as_float(value: Any) -> float:
    if isinstance(value, str | bytes):
        raise TypeError
    return float(value.item() if hasattr(value, "item") else value)


def _start_worker(function: Callable[[np.ndarray], Any]) -> None:
    global _function
    _function = function
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the parent decides what Ctrl-C means
    np.random.seed()  # noqa: NPY002, since forked workers would all draw the same noise
    if torch := sys.modules.get("torch"):
        torch.set_num_threads(1)  # its pool of threads does not survive a fork
        torch.seed()
    threading.Thread(target=_exit_with_parent, daemon=True).start()


def _exit_with_parent() -> None:
    if parent := multiprocessing.parent_process():
        parent.join()
        os._exit(1)


def _call_in_worker(states: np.ndarray) -> Any:
    return _function(states)
