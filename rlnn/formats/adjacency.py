"""Adjacency lists: a node and its neighbours on each line, with or without a colon between.

Also networkx's multi-line form, and Cytoscape's SIF, whose second field is the kind of link.
"""

import re

import numpy as np

from rlnn.base.errors import InputError
from rlnn.formats.delimited import split
from rlnn.formats.errors import fault
from rlnn.formats.listing import Listing
from rlnn.formats.spellings import merge_spellings
from rlnn.formats.table import Table

_NODE_AND_COLON = re.compile(rb"^[ \t]*([^\s:,;#%]+) ?:(?!//)(.*)", re.MULTILINE)
_LINE = re.compile(rb"^[ \t]*[^\s#%].*", re.MULTILINE)
_SAMPLE_BYTES = 1 << 16


def read(text: bytes) -> Listing:
    return list_neighbours(split(_without_colons(text) if has_colons(text) else text))


def read_sif(text: bytes) -> Listing:
    table = split(text).without_padding()
    table.refuse(table.widths == 2, "a SIF line has a node, a kind of link, and more nodes")
    listing = list_neighbours(table, skip=1)
    listing.skipped.append("the kinds of link")
    return listing


def read_multiline(text: bytes) -> Listing:
    """A line `node degree`, and then a line `neighbour [weight]` for each of that many."""
    table = split(text).without_padding()
    table.refuse(table.widths > 2, "a line has more than a label and a number")
    owners, row = np.empty(len(table), np.int32), 0
    while row < len(table):
        degree = int(table[row : row + 1].column(1).whole_numbers("degree")[0])
        if not 0 <= degree < len(table) - row:
            raise table.fault(row, f"{{}} lacks some of its {degree} neighbours; is it cut short?")
        owners[row : row + degree + 1], row = row, row + degree + 1
    labels, nodes = _require_rows(table).column(0).labels()
    is_edge = owners != np.arange(len(table))
    weights = table[is_edge].weights(1, table[is_edge].filled(1))
    return Listing(labels, nodes[owners[is_edge]], nodes[is_edge], weights)


def has_colons(text: bytes) -> bool:
    """Whether each of the first lines begins `node:`, as opposed to labels that hold colons."""
    lines = _LINE.findall(text, 0, _SAMPLE_BYTES)[:200]
    heads = [_NODE_AND_COLON.match(line) for line in lines]
    return bool(heads) and all(heads) and any(head and head[2][:1] in b" \t[" for head in heads)


def list_neighbours(table: Table, skip: int = 0) -> Listing:
    """Join each row's first field to its other fields, leaving out the first `skip` of those."""
    table.refuse(~_require_rows(table).filled(0), "the line does not begin with a node")
    rows = np.repeat(np.arange(len(table)), table.widths)
    columns = np.arange(len(rows)) - (table.widths.cumsum() - table.widths)[rows]
    fields = table.cells()
    kept = (fields.starts < fields.ends) & ((columns == 0) | (columns > skip))
    labels, nodes = fields[kept].labels()
    rows, is_head = rows[kept], columns[kept] == 0
    listing = Listing(labels, nodes[is_head][rows[~is_head]], nodes[~is_head])
    if listing.is_symmetric():
        listing.layout = "arcs"
    if not table.fields.text.isascii():
        merge_spellings(listing)
    return listing


def _without_colons(text: bytes) -> bytes:
    def as_row(line: re.Match[bytes]) -> bytes:
        rest = line[2].strip(b" \t[]{},;")
        if re.search(rb"[():]", rest):
            raise fault(text, line.start(), "weights in an adjacency list are not supported")
        names = [line[1], *(rest.split(b",") if b"," in rest else rest.split())]
        return b"\t".join(name.strip(b" \t'\"") for name in names)

    return _NODE_AND_COLON.sub(as_row, text)


def _require_rows(table: Table) -> Table:
    if not len(table):
        raise InputError("found no nodes")
    return table
