"""Builds a problem of any kind from its instance and the caller's keywords."""

import inspect
from collections.abc import Mapping
from typing import Any

from rlnn.base.errors import InputError
from rlnn.problems.problem import Problem

#: The keywords of `solve` and of the training modules that go to the problem.
PROBLEM_KEYWORDS = ("penalty", "maximize", "colors", "parts", "imbalance", "problem_args")
#: Those that every problem takes.
_OPTIONS = ("penalty", "maximize")


def problem_keywords(keywords: Mapping[str, Any]) -> dict[str, Any]:
    """The problem's keywords among `keywords`. One that is None counts as left out."""
    return {name: keywords[name] for name in PROBLEM_KEYWORDS if keywords.get(name) is not None}


def own_keywords(kind: type[Problem], keywords: Mapping[str, Any]) -> dict[str, Any]:
    """The given keywords besides those that every problem has, checked against the constructor."""
    own = {
        name: value for name, value in problem_keywords(keywords).items() if name not in _OPTIONS
    }
    parameters = inspect.signature(kind).parameters.values()
    if all(parameter.kind != parameter.VAR_KEYWORD for parameter in parameters):
        for name in _arguments(own).keys() - {parameter.name for parameter in parameters}:
            raise InputError(f"{name} is not a keyword of the problem {kind.name}")
    return own


def pose(kind: type[Problem], graph: Any, **keywords: Any) -> Problem:
    options = {name: keywords.get(name) for name in _OPTIONS}
    given = {name: value for name, value in options.items() if value is not None}
    arguments = _arguments(own_keywords(kind, keywords))
    if twice := sorted(given.keys() & arguments.keys()):
        raise InputError(f"{twice[0]} is given by itself and in problem_args")
    # A constructor may name the two options otherwise, or not take them at all.
    calls = [
        ((), options | arguments),
        (tuple(options.values()), arguments),
        ((), given | arguments),
    ]
    for positional, named in calls:
        try:
            inspect.signature(kind).bind(graph, *positional, **named)
        except TypeError as error:
            reason = error
            continue
        try:
            return kind(graph, *positional, **named)
        except TypeError as error:  # as when `**options` passes a misspelt name on
            for name in arguments:
                if f"unexpected keyword argument {name!r}" in str(error):
                    raise InputError(
                        f"{name} is not a keyword of the problem {kind.name}"
                    ) from None
            raise
    raise InputError(
        f"cannot build the problem {kind.name}: {reason}. Give its arguments as problem_args, and "
        "let its constructor pass **options on to super().__init__"
    )


def _arguments(own: Mapping[str, Any]) -> dict[str, Any]:
    """The entries of `problem_args`, and the other keywords beside them."""
    others = dict(own)
    arguments = others.pop("problem_args", {})
    if not isinstance(arguments, Mapping) or not all(isinstance(key, str) for key in arguments):
        raise InputError(f"problem_args must be a dict of names and values, not {arguments!r}")
    return {**arguments, **others}
