"""Whether the first row is the counts of Gset or METIS, and not an edge."""

import contextlib

import numpy as np

from rlnn.base.errors import InputError
from rlnn.formats import gset, metis
from rlnn.formats.errors import other_problem
from rlnn.formats.fields import is_number
from rlnn.formats.listing import Listing
from rlnn.formats.table import TITLE_ROWS, Table

_HEAD = 1 << 20


def confirmed(text: bytes, suffix: str) -> Listing | None:
    """Read as Gset or METIS if the first row's counts agree with the rows below it."""
    head = Table.of_words(text[:_HEAD])
    if gset.instance_count(head):
        return _read("gset", text)
    table = head.without_title()
    if not (counts := _counts(table)):
        return None
    (nodes, edges), body, lines = counts, table[1:], text.count(b"\n")
    if suffix == "graph" and (len(body) <= nodes or len(np.unique(body.widths)) > 1):
        return _read("metis", text)
    if table.row(0).integers()[1].all() and edges and _about(lines, nodes):
        with contextlib.suppress(InputError):
            listing = _read("metis", text)
            simple = (listing.sources != listing.targets).all()
            if simple and listing.is_symmetric() and "header" not in "".join(listing.notes):
                return listing
    if _has_two_counts(table) and nodes and _about(lines, edges) and body.widths.max(initial=0) < 4:
        with contextlib.suppress(InputError):
            listing = _read("gset", text)
            if listing.weights is not None:
                return listing
            if len(table) == len(head):
                note = "read the first line as counts; if it is an edge, give --format edgelist"
                listing.notes.append(note)
                return listing
    return None


def likely(text: bytes) -> Listing | None:
    """Read as Gset or METIS if the rows look like it. This usually raises that format's error."""
    head = Table.of_words(text[:_HEAD])
    _refuse_qaplib(head)
    table = head.without_title()
    if not (counts := _counts(table)) or len(table) < 2:
        return None
    body = table[1:]
    widths = np.unique(body.widths)
    if widths[-1] > 3 and body.fields[body.firsts[0] :].integers()[1].all():
        if _is_set_cover(table, *counts):
            raise other_problem("OR-Library's set cover", "set-cover")
        # Rows of integers in three or more lengths are METIS neighbour lists, perhaps damaged.
        if len(widths) > 2:
            return _read("metis", text)
    is_header = table.words(0) == ["0", "1"]  # as pandas prints it over an index and two columns
    if _has_two_counts(table) and np.median(body.widths) >= 2.5:
        top = body.sample(TITLE_ROWS, 3)
        if any(sum(map(is_number, words)) == 3 for words in top) and not is_header:
            return _read("gset", text)
    return None


def _read(format: str, text: bytes) -> Listing:
    try:
        listing = metis.read(text) if format == "metis" else gset.read(text, strict=True)
    except InputError as error:
        hint = "overrides that" if format == "gset" else "adjlist reads adjacency lists"
        raise InputError(f"{error} (read as {format}; --format {hint})") from None
    listing.format = format
    return listing


def _counts(table: Table) -> tuple[int, int] | None:
    if not len(table) or table.widths[0] < 2:
        return None
    values, whole = table.row(0)[:2].integers()
    return (int(values[0]), int(values[1])) if whole.all() else None


def _has_two_counts(table: Table) -> bool:
    third = "".join(table.words(0)[2:3])
    return not (is_number(third) or third.startswith("{"))


def _about(lines: int, count: int) -> bool:
    """Whether the file has roughly `count` lines, allowing for comments and blank lines."""
    return count // 2 <= lines <= 2 * count + 100


def _refuse_qaplib(table: Table) -> None:
    if len(table) > 2 and table.widths[0] == 1 and table.row(0).integers()[1][0]:
        size = int(table.row(0).integers()[0][0])
        if size > 3 and table.widths.sum() == 1 + 2 * size * size:
            raise other_problem("QAPLIB", "qap")


def _is_set_cover(table: Table, rows: int, columns: int) -> bool:
    """Whether the numbers are a cost for each column, and then a counted list for each row."""
    numbers, at = table.fields[table.firsts[0] :].integers()[0].tolist(), 2 + columns
    while rows > 0 and 0 < at < len(numbers) and numbers[at] > 0:
        at, rows = at + numbers[at] + 1, rows - 1
    return rows == 0 and at == len(numbers)
