"""Tables of edges, `u v [weight]`, as SNAP, networkx and pandas write them."""

import re

import numpy as np

from rlnn.base.errors import InputError
from rlnn.formats.delimited import split
from rlnn.formats.errors import counted
from rlnn.formats.heading import Heading, find_heading, first_row_heading
from rlnn.formats.listing import Listing
from rlnn.formats.preamble import apply_preamble
from rlnn.formats.spellings import merge_spellings
from rlnn.formats.table import Table

_THOUSANDS_POINT = re.compile(rb";(-?[1-9]\d{0,2}\.\d{3})(?!\d)")


def read(text: bytes) -> Listing:
    table = split(text, prefer_spaces=True)
    return list_edges(table, find_heading(table), text)


def read_headed(text: bytes) -> Listing:
    """The first row is a header, whatever it says."""
    table = split(text)
    return list_edges(table, first_row_heading(table), text)


def read_indexed(text: bytes) -> Listing:
    """The first column is an index, or a word such as `e`, and no part of the edge."""
    table = split(text)
    heading = find_heading(table)
    if heading.rows and table.widths[heading.rows - 1] >= table.widths[-1] and heading.source:
        return list_edges(table, heading, text)  # the header has set that column aside
    table = table.without_first_column(from_row=heading.rows if heading.named else 0)
    return list_edges(table, find_heading(table), text)


def list_edges(table: Table, heading: Heading, original: bytes) -> Listing:
    """The edges of a table that was split from the text `original`. A lone label is a node."""
    rows = table[heading.rows :]
    is_edge = rows.filled(heading.target)
    weighted = np.zeros_like(is_edge) if heading.weight is None else rows.filled(heading.weight)
    if (broken := ~rows.filled(heading.source) | (weighted & ~is_edge)).any():
        raise rows.fault(broken.argmax(), "one of an edge's two nodes is missing")
    if not is_edge.any():
        raise InputError("found no edges; a line needs two nodes, with a space or a comma between")
    unended = len(rows) > 1 and not original.endswith(b"\n")
    if unended and any(filled[:-1].all() and not filled[-1] for filled in (is_edge, weighted)):
        raise rows.fault(-1, "the file is cut short: its last line is incomplete and unended")

    ends = np.column_stack([rows.firsts + heading.source, rows.firsts + heading.target])
    listed = np.column_stack([np.ones_like(is_edge), is_edge])
    labels, ends[listed] = rows.fields[ends[listed]].labels()
    listing = Listing(labels, ends[is_edge, 0], ends[is_edge, 1], notes=list(heading.notes))
    listing.skipped = [repr(table.line(row)) for row in range(heading.rows)] + list(heading.skipped)
    if heading.weight is not None and weighted.any():
        listing.weights = np.ones(is_edge.sum())
        column, decimal_comma = rows[weighted].column(heading.weight), table.delimiter == b";"
        listing.weights[weighted[is_edge]] = column.numbers(decimal_comma=decimal_comma)
        if decimal_comma and (dotted := _THOUSANDS_POINT.search(original)):
            listing.notes.append(f"took the point in {dotted[1].decode()} for a decimal point")
        if missing := (is_edge & ~weighted).sum():
            listing.notes.append(f"took 1 for the missing weight of {missing:,} of the edges")
    if lone := (~is_edge).sum():
        listing.notes.append(f"took {lone:,} of the lines, which have one label each, for nodes")
    if not original.isascii():
        merge_spellings(listing)
    apply_preamble(listing, original, len(rows))
    _drop_zeros_of_a_whole_matrix(listing)
    return listing


def _drop_zeros_of_a_whole_matrix(listing: Listing) -> None:
    """R's `melt` and pandas' `stack` list every cell of a matrix, in which a zero is no edge."""
    nodes = len(listing.labels)
    if listing.weights is None or len(listing.weights) != nodes * nodes or listing.weights.all():
        return
    if nodes > 1 and not listing.has_repeats():
        kept = listing.weights != 0
        listing.notes.append(f"left out {counted(int((~kept).sum()), 'zero')} of a whole matrix")
        listing.sources, listing.targets = listing.sources[kept], listing.targets[kept]
        listing.weights, listing.layout = listing.weights[kept], "arcs"
