"""Trivial Graph Format: lines `id [label]`, a lone #, and lines `u v [label]`.

Nodes go by their ids. An edge's label is its weight if all such labels are numbers.
"""

import re

import numpy as np

from rlnn.base.errors import InputError
from rlnn.formats.fields import is_number
from rlnn.formats.listing import Listing
from rlnn.formats.table import Table

_DIVIDER = re.compile(rb"^[ \t]*#[ \t]*$", re.MULTILINE)


def read(text: bytes) -> Listing:
    table, divider = Table.of_words(text), _DIVIDER.search(text)
    starts = table.fields.starts[table.firsts]
    count = int(starts.searchsorted(divider.start() if divider else len(text)))
    nodes, edges = table[:count], table[count:]
    if not count:
        raise InputError("Trivial Graph Format begins with a line for each node")
    edges.column(1)  # refuses an edge with only one node
    ends = np.concatenate([nodes.firsts, edges.firsts, edges.firsts + 1])
    labels, positions = table.fields[ends].labels()
    declared, sources, targets = np.split(positions, [count, count + len(edges)])
    if len(np.unique(declared)) < count:
        raise InputError("two nodes have one id")
    edges.refuse(
        ~(np.isin(sources, declared) & np.isin(targets, declared)),
        "this edge has an end that is not among the nodes",
    )
    listing = Listing(labels, sources, targets)
    if (nodes.widths > 1).any():
        listing.skipped.append("the labels of the nodes")
    if len(labelled := edges[edges.widths > 2]):
        if (labelled.widths == 3).all() and all(map(is_number, labelled.column(2).words())):
            listing.weights = edges.weights(2, edges.widths > 2)
        else:
            listing.notes.append("ignored the labels of the edges, which are not all numbers")
    return listing
