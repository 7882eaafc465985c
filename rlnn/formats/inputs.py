"""Turns whatever the user passes as a graph into a `Graph`."""

import os
import sys
import warnings
from collections.abc import Collection
from typing import Any

import numpy as np
from scipy import sparse

from rlnn.base.errors import InputError, InputWarning, require_choice
from rlnn.formats import FORMATS, PARALLEL_EDGES, objects
from rlnn.formats.errors import naming
from rlnn.formats.frames import list_data_frame
from rlnn.formats.listing import Listing, list_attributed
from rlnn.formats.plain import list_plain
from rlnn.formats.reading import list_file
from rlnn.graphs.graph import Graph


def as_graph(
    source: object,
    *,
    quadratic: bool = False,
    format: str | None = None,
    parallel_edges: str = "first",
) -> Graph:
    """Read a path ("-" for standard input), or any object that `list_object` takes.

    With `quadratic` the input is a matrix Q, whose entries add up. Otherwise loops, direction and
    repeated edges are dropped, with one `InputWarning`.
    """
    require_choice("parallel_edges", parallel_edges, PARALLEL_EDGES)
    if (path := path_of(source, format, FORMATS)) is not None:
        with naming(path) as name:
            graph, notes = list_file(path, format, quadratic).build(quadratic, parallel_edges)
    elif isinstance(source, Graph):
        return source
    else:
        graph, notes = list_object(source, quadratic).build(quadratic, parallel_edges)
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


def list_object(source: Any, quadratic: bool = False) -> Listing:
    if _is_instance(source, "networkx", "Graph"):
        return list_attributed(source.nodes, source.edges(data=True), source.is_directed())
    if _is_instance(source, "networkx.classes.reportviews", "OutEdgeView"):
        return list_plain([tuple(edge) for edge in source(data=True)], quadratic)
    if _is_instance(source, "torch_geometric.data", "Data"):
        return objects.list_pyg(source)
    if _is_instance(source, "torch", "Tensor"):
        return objects.list_tensor(source, quadratic)
    if _is_instance(source, "dimod", "BinaryQuadraticModel"):
        return objects.list_model(source, quadratic)
    if _is_instance(source, "pandas", "DataFrame"):
        return list_data_frame(source, quadratic)
    if _is_instance(source, "pandas", "Series"):
        has_pairs = source.index.nlevels == 2 and source.index.is_unique
        return list_plain(source.to_dict() if has_pairs else list(source), quadratic)
    if sparse.issparse(source) or isinstance(source, np.ndarray):
        return objects.list_matrix(source)
    return list_plain(source, quadratic)


def _is_instance(value: object, module: str, name: str) -> bool:
    """`isinstance` without the import: a module that is not loaded has made no objects."""
    return module in sys.modules and isinstance(value, getattr(sys.modules[module], name))
