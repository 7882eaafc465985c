"""Builds a problem of any kind from its instance and the caller's keywords."""

import inspect
from collections.abc import Mapping
from typing import Any

from rlnn.base.errors import InputError
from rlnn.problems.problem import Problem


def own_keywords(kind: type[Problem], keywords: Mapping[str, Any]) -> dict[str, Any]:
    """Those that are given, besides the two that every problem has. It must take them all."""
    own = {
        name: value
        for name, value in keywords.items()
        if value is not None and name not in ("penalty", "maximize")
    }
    if own and (unknown := sorted(own.keys() - inspect.signature(kind).parameters.keys())):
        raise InputError(f"{unknown[0]} is not a keyword of the problem {kind.name}")
    return own


def pose(kind: type[Problem], graph: Any, **keywords: Any) -> Problem:
    """A keyword that is None counts as left out."""
    own = own_keywords(kind, keywords)
    return kind(graph, keywords.get("penalty"), keywords.get("maximize"), **own)
