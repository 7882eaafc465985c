"""METIS: a line `n m [code [constraints]]`, then a line for each node with its neighbours.

The code's three digits say whether the lines hold a node's size, its weights, and edge weights.
"""

import re

import numpy as np

from rlnn.formats.errors import cut_short
from rlnn.formats.listing import Listing
from rlnn.formats.table import NEWLINE, Table


def read(text: bytes) -> Listing:
    table = Table.of_words(text).without_title()
    nodes, promised = table.sizes(0, 1)
    code, constraints = [*table.row(0)[2:4].whole_numbers("format code").tolist(), 0, 0][:2]
    if not re.fullmatch("[01]{1,3}", str(code)) or not 0 <= constraints <= len(text):
        raise table.fault(0, "a METIS header is `n m [code [constraints]]`, with a code like 011")
    has_size, has_weights, has_edge_weights = map(int, f"{code:03}")
    skipped, stride = has_size + has_weights * max(constraints, 1), 1 + has_edge_weights

    rows, labels = table[1:], range(1, nodes + 1)
    owners = _owners(table, nodes)
    degrees, left_over = np.divmod(rows.widths - skipped, stride)
    rows.refuse((degrees < 0) | (left_over != 0), "a weight is missing; is the file cut short?")
    if skipped and len(rows) < nodes:
        raise cut_short(nodes, len(rows), "nodes")

    arcs, before = int(degrees.sum()), degrees.cumsum() - degrees
    at = np.repeat(rows.firsts + skipped - stride * before, degrees) + stride * np.arange(arcs)
    sources, targets = np.repeat(owners, degrees), rows.fields[at].indices(labels)
    if arcs + (sources == targets).sum() < 2 * promised:  # a loop is listed once
        raise cut_short(promised, arcs // 2, "edges")
    notes = [f"used the first of {constraints} weights of each node"] if constraints > 1 else []
    if arcs > 2 * promised:
        notes.append(f"the header gives {promised:,} edges, and there are {arcs:,} neighbours")
    weights = rows.fields[at + 1].numbers() if has_edge_weights else None
    node_weights = rows.column(has_size).numbers() if has_weights else None
    return Listing(labels, sources, targets, weights, node_weights, "arcs", notes)


def _owners(table: Table, nodes: int) -> np.ndarray:
    """The node of each row below the header. A blank line is a node, and a comment is not."""
    text, starts = table.fields.text, table.fields.starts[table.firsts]
    newlines = np.flatnonzero(np.frombuffer(text, np.uint8) == NEWLINE)
    comments = np.array([found.end() for found in re.finditer(rb"[#%].*", text)], np.int64)
    lines = newlines.searchsorted(starts) - comments.searchsorted(starts)
    owners = lines[1:] - lines[0] - 1
    message = f"more nodes than the {nodes:,} that the header gives (a blank line is a node)"
    table[1:].refuse(owners >= nodes, message)
    return owners
