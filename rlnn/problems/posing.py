"""From an input and keywords to a problem, whatever its kind."""

import inspect
import pkgutil
from collections.abc import Mapping
from typing import Any, cast

from rlnn.base.errors import InputError
from rlnn.formats.inputs import as_graph
from rlnn.problems.constrained import ConstrainedProblem
from rlnn.problems.problem import Problem


def reads_graphs(kind: type[Problem]) -> bool:
    return not issubclass(kind, ConstrainedProblem) or kind.reader is None


def read_input(kind: type[Problem], source: object, **reading: Any) -> Any:
    """A `Graph`, or what the problem's own reader makes of `source`."""
    if reads_graphs(kind):
        return as_graph(source, quadratic=kind.quadratic, **reading)
    if unused := sorted(reading.keys() - {"format"}):
        raise InputError(f"{unused[0]} is for graphs, which {kind.name} does not read")
    reader = cast(Any, kind).reader
    reader = pkgutil.resolve_name(reader) if isinstance(reader, str) else reader
    return reader(source, reading.get("format"))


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
