"""Tables of edges, `u v [weight]`, as SNAP, networkx and pandas write them."""

import re

import numpy as np

from rlnn.base.errors import InputError
from rlnn.formats.delimited import split
from rlnn.formats.errors import counted, require_edges, several
from rlnn.formats.heading import Heading, find_heading, first_row_heading
from rlnn.formats.listing import Listing
from rlnn.formats.spellings import merge_spellings
from rlnn.formats.table import Table
from rlnn.graphs.limits import require_size

_THOUSANDS_POINT = re.compile(rb";(-?[1-9]\d{0,2}\.\d{3})(?!\d)")
# The comments that SNAP, KONECT and dimod put above the edges.
_HEAD = 1 << 12
_FLAGS = re.MULTILINE | re.IGNORECASE
_SNAP = re.compile(rb"^[#%] *Nodes: *(\d{1,15}),?\s+Edges: *(\d{1,15})", _FLAGS)
_DIRECTED = re.compile(rb"^[#%] *(?:directed|asym)\b", _FLAGS)
_KONECT = re.compile(
    rb"\A\s*%[ \t]*(sym|asym|bip)\b.*\n+(?:%\s*(\d{1,15})\s+(\d{1,15})\s+(\d{1,15})\s*?$)?", _FLAGS
)
_VARTYPE = re.compile(rb"^[ \t]*#.*?vartype *[:=] *(?:Vartype\.)?([\w-]+)", _FLAGS)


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
        return list_edges(table, heading, text)  # the header already skips that column
    table = table.without_first_column(from_row=heading.rows if heading.named else 0)
    return list_edges(table, find_heading(table), text)


def list_edges(table: Table, heading: Heading, original: bytes) -> Listing:
    """The edges of a table that was split from the text `original`. A lone label is a node."""
    rows = table[heading.rows :]
    is_edge = rows.filled(heading.target)
    weighted = np.zeros_like(is_edge) if heading.weight is None else rows.filled(heading.weight)
    incomplete = ~rows.filled(heading.source) | (weighted & ~is_edge)
    rows.refuse(incomplete, "one of an edge's two nodes is missing")
    if not is_edge.any():
        raise InputError("found no edges; a line needs two nodes, with a space or a comma between")
    unended = len(rows) > 1 and not original.endswith(b"\n")
    if unended and any(filled[:-1].all() and not filled[-1] for filled in (is_edge, weighted)):
        raise rows.fault(
            -1, "the file is cut short: its last line is incomplete and has no line break"
        )

    ends = np.column_stack([rows.firsts + heading.source, rows.firsts + heading.target])
    listed = np.column_stack([np.ones_like(is_edge), is_edge])
    labels, ends[listed] = rows.fields[ends[listed]].labels()
    listing = Listing(labels, ends[is_edge, 0], ends[is_edge, 1], notes=list(heading.notes))
    listing.skipped = [repr(table.line(row)) for row in range(heading.rows)] + list(heading.skipped)
    if heading.weight is not None and weighted.any():
        listing.weights = rows.weights(heading.weight, weighted)[is_edge]
        if table.delimiter == b";" and (dotted := _THOUSANDS_POINT.search(original)):
            listing.notes.append(f"read the point in {dotted[1].decode()} as a decimal point")
        if missing := (is_edge & ~weighted).sum():
            listing.lacks_weights = True
            listing.notes.append(f"used 1 for the missing weight of {missing:,} of the edges")
    if lone := (~is_edge).sum():
        listing.notes.append(f"read {lone:,} of the lines, which have one label each, as nodes")
    if not original.isascii():
        merge_spellings(listing)
    _apply_preamble(listing, original, len(rows))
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


def declares_edges(text: bytes) -> bool:
    """Whether a comment at the top says that the rows are edges."""
    return any(mark.search(text, 0, _HEAD) for mark in (_SNAP, _KONECT, _VARTYPE))


def _apply_preamble(listing: Listing, text: bytes, rows: int) -> None:
    if _VARTYPE.search(text, 0, _HEAD):
        if len(vartypes := _VARTYPE.findall(text)) > 1:
            raise several("models", len(vartypes))
        if vartypes[0].upper() not in (b"SPIN", b"BINARY"):
            raise InputError(f"the vartype {vartypes[0].decode()} is neither SPIN nor BINARY")
        listing.spins = vartypes[0].upper() == b"SPIN"
    listing.is_called_directed = bool(_DIRECTED.search(text, 0, _HEAD))
    if snap := _SNAP.search(text, 0, _HEAD):
        require_edges(int(snap[2]), rows)
        _count_nodes(listing, int(snap[1]))
    elif konect := _KONECT.match(text, 0, _HEAD):
        edges, left, right = (int(count or 0) for count in konect.groups()[1:])
        require_edges(edges, rows)
        if konect[1].lower() == b"bip":
            _part_sides(listing, left, right)
        elif left:
            _count_nodes(listing, left, first=1)


def _count_nodes(listing: Listing, promised: int, first: int | None = None) -> None:
    """Add the isolated nodes that the header counts, if the ids clearly run from 0 or 1."""
    labels = listing.labels
    if promised == len(labels):
        return
    require_size(promised)
    if promised > len(labels) and isinstance(labels[0], int):
        numbers = np.array(labels)
        start = first or (0 if numbers[0] == 0 else numbers[-1] - promised + 1)
        if start in (0, 1) and start <= numbers[0] and numbers[-1] < start + promised:
            listing.labels = range(int(start), int(start) + promised)
            listing.sources = numbers[listing.sources] - start
            listing.targets = numbers[listing.targets] - start
            return
    left_out = "; the others have no labels, and are left out" * (promised > len(labels))
    listing.notes.append(f"the header counts {promised} nodes, and {len(labels)} appear{left_out}")


def _part_sides(listing: Listing, left: int, right: int) -> None:
    """Each side is numbered from 1, so that its nodes become L1, L2, … and R1, R2, …."""
    require_size(left + right)
    labels: list[str] = []
    ends = []
    for side, count, nodes in ("L", left, listing.sources), ("R", right, listing.targets):
        used, positions = np.unique(nodes, return_inverse=True)
        names = [listing.labels[node] for node in used.tolist()]
        if count > len(names):
            if all(isinstance(name, int) and 1 <= name <= count for name in names):
                positions, names = np.array(names)[positions] - 1, list(range(1, count + 1))
            else:
                listing.notes.append(f"the header counts {count} nodes on a side of {len(names)}")
        ends.append(positions + len(labels))
        labels += [f"{side}{name}" for name in names]
    listing.labels, (listing.sources, listing.targets) = labels, ends
