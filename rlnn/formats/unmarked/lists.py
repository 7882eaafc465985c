"""Whether rows are adjacency lists. `0 1 4` is also an edge of weight 4."""

import re

import numpy as np

from rlnn.formats.adjacency import list_neighbours
from rlnn.formats.errors import ambiguous
from rlnn.formats.listing import Listing
from rlnn.formats.table import Table

_SAMPLE_ROWS = 1000
_NETWORKX = re.compile(rb"#.*\n# GMT .*\n#")


def as_adjacency_lists(table: Table, text: bytes) -> Listing | None:
    """The lists, if each node has one row, and edges would not account for the rows as well."""
    if not len(table):
        return None
    signed = bool(_NETWORKX.match(text))
    # Rows of up to two labels mean the same as edges and lone nodes.
    if not (signed or table.widths.max() > 2) or not _heads_differ(table[:_SAMPLE_ROWS]):
        return None
    if not table.filled(0).all() or not _heads_differ(table):
        return None
    listing = list_neighbours(table)
    simple = not listing.has_repeats() and (listing.sources != listing.targets).all()
    widths, symmetric = set(np.unique(table.widths).tolist()), listing.layout == "arcs"
    if len(listing.labels) == len(table):  # each neighbour has a row too
        too_wide = max(widths) > 3 and (len(widths) > 1 or (simple and symmetric))
        mixed = simple and widths >= {2, 3} and (symmetric or 1 in widths)
        if signed or too_wide or mixed:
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
