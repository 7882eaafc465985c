"""Turns whatever the user passes as a graph into a `Graph`."""

import os
import warnings

from rlnn.base.errors import InputError, InputWarning, require_choice
from rlnn.formats import FORMATS, PARALLEL_EDGES, STANDARD_INPUT
from rlnn.formats.listing import Listing
from rlnn.formats.objects import list_object
from rlnn.formats.reading import list_file
from rlnn.graphs.graph import Graph


def as_graph(
    source: object,
    *,
    quadratic: bool = False,
    format: str | None = None,
    parallel_edges: str = "first",
) -> Graph:
    """Read a path ("-" for standard input), a networkx graph, a matrix or a PyG Data.

    With `quadratic` the input is a matrix Q, whose entries add up. Otherwise loops, direction and
    repeated edges are dropped, with one `InputWarning`.
    """
    require_choice("parallel_edges", parallel_edges, PARALLEL_EDGES)
    if not isinstance(source, str | os.PathLike):
        if format is not None:
            raise InputError(f"format is for files, not for a {type(source).__name__}")
        return (
            source
            if isinstance(source, Graph)
            else _build(list_object(source), quadratic, parallel_edges, "")
        )
    if format is not None:
        require_choice("format", format, FORMATS)
    path = os.fsdecode(source)
    prefix = "standard input: " if path == STANDARD_INPUT else f"{path}: "
    try:
        return _build(list_file(path, format), quadratic, parallel_edges, prefix)
    except InputError as error:
        raise InputError(f"{prefix}{error}") from None
    except OSError as error:
        raise InputError(f"{prefix}{error.strerror or error}") from None
    except MemoryError:
        raise InputError(f"{prefix}there is not enough memory to read it") from None


def _build(listing: Listing, quadratic: bool, parallel_edges: str, prefix: str) -> Graph:
    graph, dropped = (
        (listing.as_quadratic(), []) if quadratic else listing.as_simple_graph(parallel_edges)
    )
    if notes := listing.notes + dropped:
        warnings.warn(prefix + "; ".join(notes), InputWarning, stacklevel=4)
    return graph
