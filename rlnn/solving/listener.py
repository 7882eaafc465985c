"""The keywords `callback`, `target` and `stop`, by which a caller follows a solve and ends it."""

import contextlib
import inspect
import math
from collections.abc import Callable
from numbers import Real
from typing import Any

import numpy as np

from rlnn.base.errors import InputError
from rlnn.base.run import Run
from rlnn.problems import Problem
from rlnn.solving.result import Result

Callback = Callable[[Result], object]


class Listener:
    """Passes each better solution to the callback, and ends the run when one meets the target.

    `describe` checks a state against the problem, and gives its result.
    """

    def __init__(
        self,
        problem: Problem,
        run: Run,
        describe: Callable[[np.ndarray], Result],
        callback: Callback | None,
        target: float | None,
    ) -> None:
        self._run, self._describe, self._callback = run, describe, callback
        self.target = None if target is None else float(target)
        self._sign = 1 if problem.maximize else -1
        # One call of a noisy objective may be lucky, so only the rescored answer is passed on.
        self._is_noisy = getattr(problem, "noisy", False)
        self._last_objective: float | None = None
        self._error: BaseException | None = None

    def accept(self, state: np.ndarray) -> bool:
        """Take a state that beats all earlier ones. Returns whether the check found it feasible."""
        result = self._describe(state)
        if not result.feasible:
            return False
        if self.target is not None and self._sign * result.objective >= self._sign * self.target:
            self._run.met_target = True
        if not self._is_noisy:
            self._call(result)
        return True

    def finish(self, result: Result) -> None:
        """Pass on the answer if its objective is new, and raise the callback's error."""
        if result.objective != self._last_objective:
            self._call(result)
        if self._error is not None:
            with contextlib.suppress(AttributeError):  # the error's class may forbid it
                self._error.result = result  # type: ignore[attr-defined]
            raise self._error

    def _call(self, result: Result) -> None:
        self._last_objective = result.objective
        if self._callback is not None and self._error is None:
            try:
                self._callback(result)
            except BaseException as error:
                self._error, self._run.interrupted = error, True


def require_controls(callback: Any, target: Any, stop: Any) -> None:
    if callback is not None and not _takes_one_argument(callback):
        raise InputError(f"callback must be a function that takes a result, not {callback!r}")
    if inspect.iscoroutinefunction(callback):
        raise InputError("callback must be a plain function, since nothing would await it")
    if target is not None and not _is_finite_number(target):
        raise InputError(f"target must be a finite number, not {target!r}")
    if stop is not None and (isinstance(stop, type) or not callable(getattr(stop, "is_set", None))):
        raise InputError(f"stop must be a threading.Event, not {stop!r}")


def _is_finite_number(value: Any) -> bool:
    try:
        return isinstance(value, Real) and not isinstance(value, bool) and math.isfinite(value)
    except OverflowError:
        return False


def _takes_one_argument(function: Any) -> bool:
    try:
        inspect.signature(function).bind(None)
    except TypeError:
        return False
    except ValueError:  # some built-in functions have no signature
        pass
    return True
