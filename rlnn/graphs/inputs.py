"""Turns whatever the user passes as a graph into a `Graph`."""

from rlnn.errors import InputError
from rlnn.graphs.graph import Graph


def as_graph(source: object, *, quadratic: bool = False, format: str | None = None) -> Graph:
    if isinstance(source, Graph):
        return source
    raise InputError(f"cannot read a graph from a {type(source).__name__}")
