"""Turns whatever the user passes as a graph into a `Graph`."""

import os
import warnings
from collections.abc import Collection

from rlnn.base.errors import InputError, InputWarning, require_choice
from rlnn.formats import FORMATS, PARALLEL_EDGES
from rlnn.formats.errors import naming
from rlnn.formats.objects import list_object
from rlnn.formats.reading import list_file
from rlnn.graphs.graph import Graph


def as_graph(
    source: object,
    *,
    quadratic: bool = False,
    directed: bool = False,
    format: str | None = None,
    parallel_edges: str = "first",
) -> Graph:
    """Read a path ("-" for standard input), or any object that `list_object` takes.

    With `quadratic` the input is a matrix Q, whose entries add up. Otherwise loops, direction and
    repeated edges are dropped, with one `InputWarning`. With `directed`, a direction that the
    input declares is kept beside the undirected graph.
    """
    require_choice("parallel_edges", parallel_edges, PARALLEL_EDGES)
    options = quadratic, parallel_edges, directed
    if (path := path_of(source, format, FORMATS)) is not None:
        with naming(path) as name:
            graph, notes = list_file(path, format, quadratic).build(*options)
    elif isinstance(source, Graph):
        return source
    else:
        graph, notes = list_object(source, quadratic).build(*options)
    if notes:
        prefix = "" if path is None else f"{name}: "
        warnings.warn(prefix + "; ".join(notes), InputWarning, stacklevel=3)
    return graph


def path_of(source: object, format: str | None, formats: Collection[str]) -> str | None:
    """The path that `source` is, or None for an object in memory. Also checks `format`."""
    if not isinstance(source, str | os.PathLike):
        if format is not None:
            raise InputError(f"format is for files, not for a {type(source).__name__}")
        return None
    if format is not None:
        require_choice("format", format, formats)
    return os.fsdecode(source)
