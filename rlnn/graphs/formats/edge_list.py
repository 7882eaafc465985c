"""Lists of edges, `u v [weight]`, as SNAP and networkx write them. A lone label is a node."""

import re

import numpy as np

from rlnn.errors import InputError
from rlnn.graphs.formats.fields import is_number
from rlnn.graphs.formats.heading import Heading, find_heading
from rlnn.graphs.formats.table import Table, cut_short
from rlnn.graphs.listing import Listing

_SNAP_COUNTS = re.compile(rb"^# *Nodes: *\d+\s+Edges: *(\d{1,15})", re.MULTILINE | re.IGNORECASE)
# networkx writes an edge's attributes as a dict after its ends.
_ATTRIBUTES = re.compile(rb"\{(?<=[ \t,;]\{)(?:.*?'weight': (?:np\.\w+\()?([^,)}]+))?.*\}")
_COMMENT_AFTER_EDGE = re.compile(rb"#(?<=[ \t]#)[ \t].*")


def read(text: bytes) -> Listing:
    # A line that begins with #name is an edge only where such labels end other edges.
    hashtags = b"#" in text and re.search(rb"#(?<=[^\s#] #)\w", text)
    bare = _COMMENT_AFTER_EDGE.sub(b"", without_comments(text, marks_labels=bool(hashtags)))
    return list_edges(Table.of_words(without_attributes(bare), comments=""), text)


def without_comments(text: bytes, marks_labels: bool) -> bytes:
    """Blank the lines that begin with # or %. With `marks_labels`, a space must follow the mark."""
    if b"#" not in text and b"%" not in text:
        return text
    comment = rb"[#%]+(?![^\s,;]).*|[#%][^\s,;|]*(?=\n)" if marks_labels else rb"[#%].*"
    return re.sub(rb"\n[ \t]*(?:%s)" % comment, b"\n", b"\n" + text)[1:]


def without_attributes(text: bytes) -> bytes:
    return _ATTRIBUTES.sub(rb"\1", text) if b"{}" in text or b"{'" in text else text


def list_edges(table: Table, original: bytes, decimal_comma: bool = False) -> Listing:
    """The edges of a table that was split from the text `original`."""
    heading = find_heading(table)
    rows = table[heading.rows :]
    has_source, is_edge = rows.filled(heading.source), rows.filled(heading.target)
    if not has_source.all():
        raise rows.fault(has_source.argmin(), "an edge's first node is missing")
    if not is_edge.any():
        raise InputError("found no edges; a line needs two nodes, with a space or a comma between")
    edges = rows[is_edge]
    _require_whole(rows, heading, original)
    at = np.column_stack([rows.firsts + heading.source, rows.firsts + heading.target])
    listed = np.column_stack([has_source, is_edge])
    labels, at[listed] = rows.fields[at[listed]].labels()
    listing = Listing(labels, *at[is_edge].T, notes=[heading.note] if heading.note else [])
    if lone := len(rows) - len(edges):
        listing.notes.append(f"took {lone:,} of the lines, which have one label each, for nodes")
    if heading.weight is not None and (weighted := edges.filled(heading.weight)).any():
        listing.weights = np.ones(len(edges))
        column = edges[weighted].column(heading.weight)
        listing.weights[weighted] = column.numbers(decimal_comma=decimal_comma)
        if missing := int((~weighted).sum()):
            listing.notes.append(f"took 1 for the missing weight of {missing:,} of the edges")
    if len(rows) > 2 and (rows.widths == len(rows)).all() and _is_matrix(rows):
        listing.notes.append("read this square table as a list of edges, not as a matrix")
    return listing


def _require_whole(rows: Table, heading: Heading, original: bytes) -> None:
    """Nothing marks the end of an edge list, but some cuts show."""
    if counts := _SNAP_COUNTS.search(original, 0, 1 << 12):
        promised = int(counts[1])
        if len(rows) < promised and 2 * len(rows) != promised:
            raise cut_short(promised, len(rows), "edges")
    if original.endswith(b"\n") or len(rows) < 2:
        return
    for column in heading.target, heading.weight:
        if column is not None and (filled := rows.filled(column))[:-1].all() and not filled[-1]:
            raise rows.fault(-1, "the file is cut short: its last line is incomplete and unended")


def _is_matrix(rows: Table) -> bool:
    """Three weighted edges are square as well, but seldom have zeros all down the diagonal."""
    diagonal = [rows.words(row)[row] for row in range(len(rows))]
    return all(map(is_number, diagonal)) and (len(rows) > 3 or not "".join(diagonal).strip("0.e+"))
