"""From a path to a `Listing`: load the content, detect its format, and call that reader."""

from collections.abc import Callable
from functools import partial

from rlnn.base.errors import InputError
from rlnn.formats import (
    adjacency,
    dimacs,
    edge_list,
    gml,
    gpickle,
    graph6,
    graph_lines,
    gset,
    literals,
    markup,
    matrix,
    matrix_market,
    metis,
    numpy_files,
    pajek,
    tgf,
)
from rlnn.formats.content import as_utf8, load, require_content
from rlnn.formats.detection import binary_format, suffix_of, text_format
from rlnn.formats.listing import Listing
from rlnn.formats.spellings import note_spellings
from rlnn.formats.unmarked import choice

_BINARY = ("dimacs-binary", "gpickle", "npy", "npz")
_READERS: dict[str, Callable[[bytes], Listing]] = {
    "dimacs": dimacs.read,
    "dimacs-binary": dimacs.read_binary,
    "qubo": dimacs.read_qbsolv,
    "gset": gset.read,
    "gset-0": partial(gset.read, first=0),
    "sparse": gset.read,
    "metis": metis.read,
    "mtx": matrix_market.read,
    "edgelist": edge_list.read,
    "headed": edge_list.read_headed,
    "indexed": edge_list.read_indexed,
    "matrix": matrix.read,
    "adjlist": adjacency.read,
    "multiline-adjlist": adjacency.read_multiline,
    "sif": adjacency.read_sif,
    "tgf": tgf.read,
    "pajek": pajek.read,
    "graph6": graph6.read,
    "sparse6": graph6.read,
    "graphml": markup.read_graphml,
    "gexf": markup.read_gexf,
    "gml": gml.read,
    "gpickle": gpickle.read,
    "npy": numpy_files.read,
    "npz": numpy_files.read,
    "ml4co": graph_lines.read,
}


def list_file(path: str, format: str | None, quadratic: bool = False) -> Listing:
    file, line = graph_lines.split_name(path)
    if line is None:
        content = load(path)
    else:
        content, format = graph_lines.load_line(file, line), "ml4co"
    return list_content(content, suffix_of(path), format, quadratic)


def list_content(
    content: bytes, suffix: str, format: str | None, quadratic: bool = False
) -> Listing:
    chosen = format or binary_format(content, suffix)
    content, notes = (content, []) if chosen in _BINARY else as_utf8(content)
    require_content(content)
    chosen = chosen or text_format(content, suffix)
    if chosen is None or chosen in ("csv", "tsv"):  # these rows may be edges, a matrix or lists
        listing = choice.read(content, chosen or suffix, quadratic)
    elif chosen in ("json", "python"):
        listing = literals.read(content, quadratic)
    else:
        listing = _READERS[chosen](content)
    listing.format = listing.format or chosen
    if format is None and chosen == "npy" and not quadratic and matrix.could_be_edges(listing):
        size = len(listing.labels)
        raise InputError(
            f"this {size} × {size} array could be a matrix (--format npy), "
            "or edges, which are read from text or CSV"
        )
    listing.notes[:0] = notes
    if not content.isascii():
        note_spellings(listing)
    return listing
