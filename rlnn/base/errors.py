"""The errors and warnings about a user's input, and the checks of common arguments."""

import math
from collections.abc import Collection
from numbers import Integral, Real
from typing import Any


class InputError(ValueError):
    """A fault in the user's input. The command line prints its message and no traceback."""


class UsageError(InputError):
    """A flag that the command does not have."""


class ThreadError(InputError, RuntimeError):
    """More threads were asked for than the system allows."""


class ObjectiveError(InputError):
    """A black box's objective raised an error, or returned something that is no number."""

    #: The `rlnn.Result` for the best state so far, if any state was scored.
    result: Any = None


class InputWarning(UserWarning):
    """The input was accepted, but only after a documented adjustment."""


def require_count(name: str, value: object, least: int = 1) -> None:
    if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < least:
        raise InputError(f"{name} must be a whole number of at least {least}, not {value!r}")


def require_above(name: str, value: object, bound: float = 0) -> None:
    if (
        isinstance(value, bool)
        or not isinstance(value, Real)
        or not bound < float(value) < math.inf
    ):
        raise InputError(f"{name} must be a finite number above {bound}, not {value!r}")


def require_choice(name: str, value: object, choices: Collection[str]) -> None:
    if not isinstance(value, str) or value not in choices:
        raise InputError(f"unknown {name} {value!r}; choose from {', '.join(choices)}")
