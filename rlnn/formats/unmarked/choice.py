"""Tries the readings, from that which a file's own counts confirm to that which asks least."""

from rlnn.formats import adjacency, matrix
from rlnn.formats.delimited import split
from rlnn.formats.errors import ambiguous
from rlnn.formats.listing import Listing
from rlnn.formats.preamble import declares_edges
from rlnn.formats.table import Table
from rlnn.formats.unmarked import counted, squares
from rlnn.formats.unmarked.edges import read_edges
from rlnn.formats.unmarked.lists import as_adjacency_lists

_EDGE_SUFFIXES = ("edges", "edgelist", "el", "ncol", "coo")


def read(text: bytes, suffix: str = "csv", quadratic: bool = False) -> Listing:
    if adjacency.has_colons(text):
        return _named("adjlist", adjacency.read(text))
    only_edges = suffix in _EDGE_SUFFIXES or declares_edges(text)
    may_count = not only_edges and suffix not in ("csv", "tsv")
    if may_count and (listing := counted.confirmed(text, suffix)):
        return listing
    table = split(text).without_padding()
    frame = matrix.find_frame(table)
    if frame and only_edges and (frame.size < 4 or declares_edges(text)):
        frame = None
    lists = None if only_edges else as_adjacency_lists(table, text)
    if frame and squares.is_matrix(frame, quadratic):
        if lists:
            readings = {"matrix": "a matrix", "adjlist": "adjacency lists"}
            raise ambiguous("the table is square, and each row names its own node", readings)
        return _named("matrix", matrix.list_frame(frame))
    if lists:
        return _named("adjlist", lists)
    if may_count and (listing := counted.likely(text)):
        return listing
    if not only_edges:
        squares.refuse_text_cell(table, quadratic)
    return _named(_table_format(table), read_edges(table, text, quadratic))


def _table_format(table: Table) -> str:
    return {None: "edgelist", b" ": "edgelist", b"\t": "tsv"}.get(table.delimiter, "csv")


def _named(format: str, listing: Listing) -> Listing:
    listing.format = format
    return listing
