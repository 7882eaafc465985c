"""Turns whatever the user passes as a graph into a `Graph`."""

import os
import re
import warnings
from pathlib import Path

from rlnn.errors import InputError, InputWarning, require_choice
from rlnn.graphs.formats import FORMATS, STANDARD_INPUT
from rlnn.graphs.formats.reading import list_file
from rlnn.graphs.graph import Graph
from rlnn.graphs.listing import Listing
from rlnn.graphs.objects import list_object

# What lies beside the graphs in a data set's folder.
_NOT_A_GRAPH = re.compile(
    r"^[._~]|^(readme|licen[cs]e|copying|makefile)\b|^(thumbs\.db|desktop\.ini)$"
    r"|\.(md|rst|html?|pdf|png|jpe?g|svg|json|ya?ml|toml|py|sh|ipynb|log|lock|sol|result|bak)$",
    re.IGNORECASE,
)


def as_graph(source: object, *, quadratic: bool = False, format: str | None = None) -> Graph:
    """Read a path ("-" for standard input), a networkx graph, a matrix or a PyG Data.

    With `quadratic` the input is a matrix Q, whose entries add up. Otherwise loops, direction and
    repeated edges are dropped, with one `InputWarning`.
    """
    if not isinstance(source, str | os.PathLike):
        if format is not None:
            raise InputError(f"format is for files, not for a {type(source).__name__}")
        return source if isinstance(source, Graph) else _build(list_object(source), quadratic, "")
    if format is not None:
        require_choice("format", format, FORMATS)
    path = os.fsdecode(source)
    prefix = "standard input: " if path == STANDARD_INPUT else f"{path}: "
    try:
        return _build(list_file(path, format), quadratic, prefix)
    except InputError as error:
        raise InputError(f"{prefix}{error}") from None
    except OSError as error:
        raise InputError(f"{prefix}{error.strerror or error}") from None
    except MemoryError:
        raise InputError(f"{prefix}there is not enough memory to read it") from None


def graph_files(folder: str | os.PathLike[str]) -> list[Path]:
    """The files directly in `folder`, in natural order, but for hidden ones, notes and the like."""
    try:
        files = [path for path in Path(folder).iterdir() if not path.is_dir()]
    except OSError as error:
        raise InputError(f"{folder}: {error.strerror}") from None
    graphs = [path for path in files if not _NOT_A_GRAPH.search(path.name)]
    if not graphs:
        raise InputError(f"{folder}: there are no graph files in this folder")
    return sorted(graphs, key=lambda path: (_natural(path.name), path.name))


def _build(listing: Listing, quadratic: bool, prefix: str) -> Graph:
    graph, dropped = (listing.as_quadratic(), []) if quadratic else listing.as_simple_graph()
    if notes := listing.notes + dropped:
        warnings.warn(prefix + "; ".join(notes), InputWarning, stacklevel=4)
    return graph


def _natural(name: str) -> str:
    """A key by which G2 comes before G10."""
    return re.sub(r"\d+", lambda digits: digits[0].zfill(20), name)
