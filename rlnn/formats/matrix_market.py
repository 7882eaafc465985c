"""Matrix Market, numbered from 1. SciPy's reader would silently take `1,5` for 1."""

import re

import numpy as np

from rlnn.base.errors import InputError
from rlnn.formats.listing import Layout, Listing
from rlnn.formats.table import Table

_BANNER = re.compile(
    rb"%+ ?matrixmarket\s+matrix\s+(coordinate|array)"
    rb"\s+(real|double|(?:unsigned-)?integer|pattern)\s+(general|symmetric|skew-symmetric)\b",
    re.IGNORECASE,
)


def read(text: bytes) -> Listing:
    if not (banner := _BANNER.search(text)):
        raise InputError(
            "line 1: expected `%%MatrixMarket matrix`, then coordinate or array, "
            "then real, integer or pattern, then general, symmetric or skew-symmetric"
        )
    storage, field, symmetry = (word.decode().lower() for word in banner.groups())
    table = Table.of_words(text).without_title()
    (nodes,), (width,) = table.sizes(0), table.sizes(1)
    if nodes != width:
        raise table.fault(0, f"a matrix must be square, and this one is {nodes} × {width}")
    entries, labels = table[1:], range(1, nodes + 1)
    if storage == "array":
        rows, columns = _dense_positions(entries, nodes, symmetry)
        values = entries.column(0).numbers()
    else:
        entries.require_rows(table.sizes(0, 2)[1], "entries")
        rows, columns = entries.column(0).indices(labels), entries.column(1).indices(labels)
        values = np.ones(len(rows)) if field == "pattern" else entries.column(2).numbers()
    rows, columns, values = (part[values != 0] for part in (rows, columns, values))
    if symmetry == "skew-symmetric":
        rows, columns = np.append(rows, columns), np.append(columns, rows)
        values = np.append(values, -values)
    layout: Layout = "triangle" if symmetry == "symmetric" else "arcs"
    return Listing(labels, rows, columns, values, layout=layout)


def _dense_positions(entries: Table, nodes: int, symmetry: str) -> tuple[np.ndarray, np.ndarray]:
    """An array is listed column by column: all of it, or its lower triangle."""
    if symmetry == "general":
        entries.require_rows(nodes * nodes, "entries")
        columns, rows = np.divmod(np.arange(len(entries)), max(nodes, 1))
    else:
        skew = symmetry == "skew-symmetric"
        entries.require_rows(nodes * (nodes + 1) // 2 - nodes * skew, "entries")
        columns, rows = np.triu_indices(nodes, int(skew))
    return rows, columns
