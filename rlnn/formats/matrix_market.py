"""Matrix Market, numbered from 1. SciPy's reader would silently take `1,5` for 1."""

import re

import numpy as np

from rlnn.base.errors import InputError
from rlnn.formats.errors import several
from rlnn.formats.listing import Layout, Listing
from rlnn.formats.table import Table

_BANNER = re.compile(
    rb"%+ ?matrixmarket\s+matrix\s+(coordinate|array)"
    rb"\s+(real|double|(?:unsigned-)?integer|pattern)\s+(general|symmetric|skew-symmetric)\b",
    re.IGNORECASE,
)
_COMMENTED_SIZE = re.compile(rb"^%+[ \t]*(\d+[ \t]+\d+[ \t]+(\d{1,15}))[ \t]*$", re.MULTILINE)


def read(text: bytes) -> Listing:
    if len(banners := _BANNER.findall(text)) > 1:
        raise several("matrices", len(banners))
    if not banners and re.search(rb"(?i)matrixmarket", text):
        raise InputError(
            "line 1: expected `%%MatrixMarket matrix`, then coordinate or array, "
            "then real, integer or pattern, then general, symmetric or skew-symmetric"
        )
    table = _with_size_line(text)
    unstated = b"coordinate", b"real" if table[1:].beyond(2).any() else b"pattern", b"general"
    storage, field, symmetry = (word.decode().lower() for word in (*banners, unstated)[0])
    (nodes,), (width,) = table.sizes(0), table.sizes(1)
    if nodes != width:
        raise table.fault(0, f"a matrix must be square, and this one is {nodes} × {width}")
    entries, labels = table[1:], range(1, nodes + 1)
    if storage == "array":
        rows, columns = _dense_positions(entries, nodes, symmetry)
        values = entries.column(0).numbers()
    else:
        entries.require_rows(table.sizes(0, 2)[1], "entries")
        rows, columns = entries.ends(labels)
        values = np.ones(len(rows)) if field == "pattern" else entries.column(2).numbers()
    notes = entries.note_beyond(1 if storage == "array" else 2 + (field != "pattern"))
    rows, columns, values = (part[values != 0] for part in (rows, columns, values))
    if symmetry == "skew-symmetric":
        rows, columns = np.append(rows, columns), np.append(columns, rows)
        values = np.append(values, -values)
    layout: Layout = "triangle" if symmetry == "symmetric" else "arcs"
    return Listing(labels, rows, columns, values, layout=layout, notes=notes)


def _with_size_line(text: bytes) -> Table:
    """The rows from the size line on. Network Repository turns that line into a comment."""
    table = Table.of_words(text).without_title()
    head = text[: table.fields.starts[table.firsts[0]]] if len(table) else text
    first = table.words(0) if len(table) else []
    if first[1:] == [*first[:1], str(len(table) - 1)] or re.search(rb"(?i)matrix\s+array", head):
        return table
    for size in _COMMENTED_SIZE.finditer(head):
        if int(size[2]) == len(table) or len(first) == 2:
            return Table.of_words(text[: size.start()] + text[size.start(1) :]).without_title()
    return table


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
