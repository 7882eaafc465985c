"""Lists of edges, `u v [weight]`, as SNAP and networkx write them. A lone label is a node."""

import re
from collections.abc import Hashable, Sequence

import numpy as np

from rlnn.base.errors import InputError
from rlnn.formats.fields import is_number
from rlnn.formats.heading import find_heading
from rlnn.formats.listing import Listing
from rlnn.formats.table import Table, cut_short

_SNAP_COUNTS = re.compile(rb"^# *Nodes: *\d+\s+Edges: *(\d{1,15})", re.MULTILINE | re.IGNORECASE)
# networkx writes an edge's attributes as a dict after its ends.
_ATTRIBUTES = re.compile(rb"\{(?<=[ \t,;]\{)(?:.*?'weight': (?:np\.\w+\()?([^,)}]+))?.*\}")
_THOUSANDS_POINT = re.compile(rb";(-?[1-9]\d{0,2}\.\d{3})(?!\d)")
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
    is_edge = rows.filled(heading.target)
    weighted = np.zeros_like(is_edge) if heading.weight is None else rows.filled(heading.weight)
    if (broken := ~rows.filled(heading.source) | (weighted & ~is_edge)).any():
        raise rows.fault(broken.argmax(), "one of an edge's two nodes is missing")
    if not is_edge.any():
        raise InputError("found no edges; a line needs two nodes, with a space or a comma between")
    _require_whole(rows, original, is_edge, weighted)

    ends = np.column_stack([rows.firsts + heading.source, rows.firsts + heading.target])
    listed = np.column_stack([np.ones_like(is_edge), is_edge])
    labels, ends[listed] = rows.fields[ends[listed]].labels()
    listing = Listing(labels, ends[is_edge, 0], ends[is_edge, 1])
    if heading.weight is not None and weighted.any():
        listing.weights = np.ones(is_edge.sum())
        column = rows[weighted].column(heading.weight)
        listing.weights[weighted[is_edge]] = column.numbers(decimal_comma=decimal_comma)
        if decimal_comma and (dotted := _THOUSANDS_POINT.search(original)):
            listing.notes.append(f"took the point in {dotted[1].decode()} for a decimal point")
        if missing := (is_edge & ~weighted).sum():
            listing.notes.append(f"took 1 for the missing weight of {missing:,} of the edges")
    if lone := (~is_edge).sum():
        listing.notes.append(f"took {lone:,} of the lines, which have one label each, for nodes")
    if doubt := heading.note or (None if heading.rows else _other_reading(rows, labels)):
        listing.notes.append(doubt)
    return listing


def _require_whole(rows: Table, original: bytes, *filled_columns: np.ndarray) -> None:
    """Nothing marks the end of an edge list, but some cuts show."""
    if counts := _SNAP_COUNTS.search(original, 0, 1 << 12):
        promised = int(counts[1])
        if len(rows) < promised and 2 * len(rows) != promised:
            raise cut_short(promised, len(rows), "edges")
    unended = len(rows) > 1 and not original.endswith(b"\n")
    if unended and any(filled[:-1].all() and not filled[-1] for filled in filled_columns):
        raise rows.fault(-1, "the file is cut short: its last line is incomplete and unended")


def _other_reading(rows: Table, labels: Sequence[Hashable]) -> str | None:
    """A note on tables of numbers that may not be meant as a list of edges."""
    if len(rows) > 2 and (rows.widths == len(rows)).all():
        diagonal = [rows.words(row)[row] for row in range(len(rows))]
        # Three weighted edges are square as well, but seldom have zeros down the diagonal.
        if all(map(is_number, diagonal)) and (len(rows) > 3 or not "".join(diagonal).strip("0.e+")):
            return "read this square table as a list of edges, not as a matrix"
    if len(rows) > 3 and rows.words(0) in ([str(n), str(len(rows) - 1)] for n in labels[-2:]):
        return "took the first line for an edge; remove it if it gives the counts"
    return None
