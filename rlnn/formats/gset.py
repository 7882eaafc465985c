"""Gset, rudy and Biq Mac: a line `n m`, then m lines `u v weight`, numbered from 1.

As a QUBO, the lines are one triangle of a symmetric matrix, as in Biq Mac's .sparse files.
"""

from rlnn.formats.listing import Listing
from rlnn.formats.table import Table


def read(text: bytes) -> Listing:
    table = Table.of_words(text).without_title()
    nodes, promised = table.sizes(0, 1)
    entries, labels = table[1:], range(1, nodes + 1)
    entries.require_rows(promised, "entries")
    sources, targets = entries.column(0).indices(labels), entries.column(1).indices(labels)
    weights = entries.column(2).numbers() if (entries.widths > 2).any() else None
    stray = " ".join(table.words(0)[2:])
    notes = [f"ignored {stray!r} at the end of the header"] if stray else []
    return Listing(labels, sources, targets, weights, layout="triangle", notes=notes)
