"""Decides whether a first row that looks like an edge is a header or a line of counts."""

import re

import numpy as np

from rlnn.formats.errors import ambiguous
from rlnn.formats.fields import is_number
from rlnn.formats.listing import Listing
from rlnn.formats.table import Table

_HEADER_OR_EDGE = {"headed": "a header", "edgelist": "an edge"}
_SAMPLE_ROWS = 200


def numbers_the_columns(table: Table) -> bool:
    """Whether the first row is 0, 1, …, as pandas heads columns that have no names."""
    words = table.words(0)
    return len(table) > 1 and len(words) > 1 and words == list(map(str, range(len(words))))


def is_numbered_header(table: Table) -> bool:
    """Whether a first row `0, 1, …` differs so much from the edges below that it is a header."""
    rows = table[1:]
    if (rows.widths != table.widths[0]).any():
        return False
    (sources, plain), (targets, also_plain) = (rows.column(at).integers() for at in (0, 1))
    if not (plain.any() or also_plain.any()):
        return True
    lowest = min(sources[plain].min(initial=99), targets[also_plain].min(initial=99))
    if lowest >= 10:
        return True
    if table.widths[0] == 2:
        if lowest > 2 and table.delimiter:
            raise ambiguous("the first line is 0, 1, and neither appears again", _HEADER_OR_EDGE)
        return False
    weights = list(rows[:_SAMPLE_ROWS].column(2).words())
    if all("." in word for word in weights) and any(word.endswith(".0") for word in weights):
        return True
    if table.delimiter:
        raise ambiguous(f"the first line is {table.line(0)!r}", _HEADER_OR_EDGE)
    return False


def require_edge(table: Table, listing: Listing) -> None:
    """Refuse the file if its first row, which was read as an edge, could be a header or counts."""
    if len(table) < 2:
        return
    words, seen = table.words(0), f"the first line is {table.line(0)!r}"
    counts, plain = table.row(0).integers()
    if plain.all() and isinstance(listing.labels[0], int):
        if readings := _as_counts(counts.tolist(), table[1:]):
            raise ambiguous(seen, readings | {"edgelist": "a part of the graph"})
        same = (listing.sources == listing.sources[0]) & (listing.targets == listing.targets[0])
        if words == ["0", "1"] and table.delimiter and same.sum() == 1:
            listing.notes.append("0,1 is an edge here; if it is a header, give --format headed")
    elif len(words) > 1 and _could_be_header(table, listing):
        raise ambiguous(f"{seen}, and neither name appears again", _HEADER_OR_EDGE)


def _as_counts(counts: list[int], rows: Table) -> dict[str, str]:
    """The format in which `counts` would be a header that fits `rows`, if there is one."""
    if len(counts) == 1 and len(rows) > 1 and rows.words(0) == [str(len(rows) - 1)]:
        counts, rows = [*counts, len(rows) - 1], rows[1:]  # the counts on a line each
    if rows.widths.min() < 2:
        return {}
    ends = np.concatenate([rows.column(column).integers()[0] for column in (0, 1)])
    nodes, low, high, edges = counts[0], int(ends.min()), int(ends.max()), len(rows)
    gset = {"gset-0" if low == 0 else "gset": "the counts of nodes and edges"}
    fits = low >= 0 and high <= nodes - (low == 0)
    if len(counts) == 1:
        is_count = len(rows) > 1 and (nodes == edges or (fits and nodes <= 2 * high))
        return {"headed": "a count"} if is_count else {}
    if len(counts) == 2:
        narrower = rows.widths.min() > 2
        if fits and counts[1] == edges and (edges > 2 or narrower):
            return gset
        # Counts of edges that are listed both ways, or cut short.
        beyond = counts[1] > nodes + 1 and (counts[1] > edges or 2 * counts[1] == edges)
        return gset if fits and edges > 3 and nodes <= high + 1 and beyond else {}
    if len(counts) == 3 and counts[1:] == [nodes, edges] and fits and nodes > 1:
        return {"mtx": "the size of a sparse matrix"}
    wider = edges > 2 and (rows.widths < len(counts)).all()
    return {"headed": "a line of counts"} if wider and fits else {}


def _could_be_header(table: Table, listing: Listing) -> bool:
    words = table.words(0)
    if any(map(is_number, words)) or min(map(len, words[:2])) < 2 or len(listing.sources) < 2:
        return False
    if min(listing.sources[1:].min(), listing.targets[1:].min()) < 2:  # labels are in order of use
        return False
    others = [str(label) for label in listing.labels[2:_SAMPLE_ROWS]]
    # A word such as n7 is a node if other nodes are called n1, n2 and so on.
    stems = {re.sub(r"\d+", "0", label) for label in others}
    if any(re.sub(r"\d+", "0", word) in stems for word in words[:2]):
        return False
    return len(table) > 3 or not {_case(word) for word in words[:2]} & set(map(_case, others))


def _case(word: str) -> tuple[bool, bool, bool]:
    return word.islower(), word.isupper(), len(word) > 1
