"""Tries each reading in turn: Gset or METIS with matching counts, a matrix, lists, then edges."""

import re
from dataclasses import replace

import numpy as np

from rlnn.formats import adjacency, matrix
from rlnn.formats.delimited import split
from rlnn.formats.edge_list import declares_edges
from rlnn.formats.errors import ambiguous
from rlnn.formats.listing import Listing
from rlnn.formats.table import Table
from rlnn.formats.unmarked import counted, squares
from rlnn.formats.unmarked.edges import read_edges

_EDGE_SUFFIXES = ("edges", "edgelist", "el", "ncol", "coo")
_DELIMITED = {None: "edgelist", b" ": "edgelist", b"\t": "tsv"}
_NETWORKX = re.compile(rb"#.*\n# GMT .*\n#")
_SAMPLE_ROWS = 1000


def read(text: bytes, suffix: str = "csv", quadratic: bool = False) -> Listing:
    if adjacency.has_colons(text):
        return replace(adjacency.read(text), format="adjlist")
    only_edges = suffix in _EDGE_SUFFIXES or declares_edges(text)
    may_count = not only_edges and suffix not in ("csv", "tsv")
    if may_count and (listing := counted.confirmed(text, suffix)):
        return listing
    table = split(text).without_padding()
    frame = matrix.find_frame(table)
    if frame and only_edges and (frame.size < 4 or declares_edges(text)):
        frame = None
    lists = None if only_edges else _as_adjacency_lists(table, text)
    if frame and squares.is_matrix(frame, quadratic):
        if lists:
            readings = {"matrix": "a matrix", "adjlist": "adjacency lists"}
            raise ambiguous("the table is square, and each row names its own node", readings)
        return replace(matrix.list_frame(frame), format="matrix")
    if lists:
        return replace(lists, format="adjlist")
    if may_count and (listing := counted.likely(text)):
        return listing
    if not only_edges:
        squares.refuse_faulty_matrix(table, quadratic)
    listing = read_edges(table, text, quadratic)
    return replace(listing, format=_DELIMITED.get(table.delimiter, "csv"))


def _as_adjacency_lists(table: Table, text: bytes) -> Listing | None:
    """The lists, if each node has one row and the rows cannot be edges, as `0 1 4` could."""
    if not len(table):
        return None
    by_networkx = bool(_NETWORKX.match(text))
    # Rows of up to two labels mean the same as edges and lone nodes.
    if not (by_networkx or table.widths.max() > 2) or not _heads_differ(table[:_SAMPLE_ROWS]):
        return None
    if not table.filled(0).all() or not _heads_differ(table):
        return None
    listing = adjacency.list_neighbours(table)
    simple = not listing.has_repeats() and (listing.sources != listing.targets).all()
    widths, symmetric = set(np.unique(table.widths).tolist()), listing.layout == "arcs"
    if len(listing.labels) == len(table):  # each neighbour has a row too
        too_wide = max(widths) > 3 and (len(widths) > 1 or (simple and symmetric))
        mixed = simple and widths >= {2, 3} and (symmetric or 1 in widths)
        if by_networkx or too_wide or mixed:
            return listing
        doubtful = len(widths) > 1 or (simple and symmetric)
    else:
        doubtful = simple and widths == {2, 3} and isinstance(listing.labels, range)
    if doubtful:
        seen = "each row begins with another node, and its third field is a node too"
        raise ambiguous(seen, {"adjlist": "adjacency lists", "edgelist": "edges with weights"})
    return None


def _heads_differ(table: Table) -> bool:
    return len(table.column(0).labels()[0]) == len(table)
