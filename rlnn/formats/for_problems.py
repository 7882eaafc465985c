"""Reads an input with the reader that its problem names, or else as a graph."""

import pkgutil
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
