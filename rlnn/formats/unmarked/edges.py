"""Reads plain rows as edges, after finding any header and index column."""

import re

import numpy as np

from rlnn.base.errors import InputError
from rlnn.formats.edge_list import declares_edges, list_edges
from rlnn.formats.errors import ambiguous
from rlnn.formats.fields import is_number
from rlnn.formats.heading import Heading, find_heading, first_row_heading
from rlnn.formats.listing import Listing
from rlnn.formats.table import Table
from rlnn.formats.unmarked import first_row, leftovers

_SAMPLE_ROWS = 1000


def read_edges(table: Table, text: bytes, quadratic: bool) -> Listing:
    heading, declared = find_heading(table), declares_edges(text)
    skipped: list[str] = []
    if declared:  # KONECT's fourth column is a time
        heading = heading._replace(notes=tuple(n for n in heading.notes if "column 4" not in n))
    elif len(table) > heading.rows:
        table, heading, skipped = _without_index(table, heading, text)
    rows = table[heading.rows :]
    if len(rows) and not declared:
        leftovers.require_edge_columns(table, heading, quadratic)
    listing = list_edges(table, heading, text)
    listing.skipped += skipped
    leftovers.require_plain_labels(listing, table, heading)
    if not heading.rows and not declared:
        first_row.require_edge(table, listing)
    return listing


def _without_index(table: Table, heading: Heading, text: bytes) -> tuple[Table, Heading, list[str]]:
    """Drop an index column, and recognise a header that only numbers the columns."""
    if _has_count_line_and_prefix(table):
        raise InputError(
            f"every row begins with the prefix {table.words(1)[0]!r}, below a line of counts; "
            "make that line `p edge n m` and the prefix `e`, which is DIMACS"
        )
    numbered = not heading.rows and first_row.numbers_the_columns(table)
    top = heading.rows + numbered
    rows = table[top:]
    # R, and pandas when it prints, leave the index column out of the header.
    headed = numbered or (top and table.widths[top - 1] > 1)
    short_header = headed and len(rows) and (rows.widths == table.widths[top - 1] + 1).all()
    may_be_indexed = short_header or not (numbered or heading.named)
    if may_be_indexed and _is_index(rows, text, bool(short_header), numbered):
        table = table.without_first_column(from_row=top if short_header else 0)
        if headed:
            heading = first_row_heading(table[top - 1 :])._replace(rows=top)
        else:
            heading = find_heading(table)
        return table, heading, ["the index column"]
    if numbered and first_row.is_numbered_header(table):
        return table, first_row_heading(table), []
    return table, heading, []


def _has_count_line_and_prefix(table: Table) -> bool:
    rows = table[1:_SAMPLE_ROWS]
    return bool(
        len(rows)
        and re.fullmatch(r"[a-z] [a-z]+ \d+ \d+", " ".join(table.words(0)))
        and (rows.widths >= 3).all()
        and len(set(rows.column(0).words())) == 1
    )


def _is_index(rows: Table, text: bytes, short_header: bool, numbered: bool) -> bool:
    if not len(rows) or rows.widths.min() < 3:
        return False
    sample = rows[:_SAMPLE_ROWS]
    (index, plain), (second, numeric), (third, also_numeric) = (
        sample.column(column).integers() for column in range(3)
    )
    # R quotes the names of rows, which need not be in order, and no other number.
    first = re.escape(sample.words(0)[0].encode())
    in_quotes = plain.all() and re.search(rb'(?m)^"%s"[ ,;\t]' % first, text[: 1 << 16])
    quoted = in_quotes and len(np.unique(index)) == len(index) and (short_header or index[0] == 1)
    counts = plain.all() and index[0] in (0, 1) and (np.diff(index) == 1).all()
    if not (quoted or counts):
        return False
    if counts and (rows.column(0).integers()[0] != index[0] + np.arange(len(rows))).any():
        return False
    wordy = [not all(map(is_number, sample.column(column).words())) for column in (1, 2)]
    if wordy[1]:  # words in columns 2 and 3 are two nodes, so column 1 is an index
        return wordy[0]
    if wordy[0]:
        return False
    ends = np.column_stack([sample.column(column).numbers() for column in (1, 2)])
    if (ends % 1).any() or (ends < 0).any() or (numeric.all() and not also_numeric.any()):
        return False
    if short_header and (quoted or numbered or rows.widths.min() > 3):
        return True
    if not numeric.any():
        return True  # the index is 0, 1, … and the nodes are written as 1.0, 2.0, …
    # By default, pandas counts from 0 and uses a delimiter, and R quotes its index.
    if not (short_header or quoted or (rows.delimiter and index[0] == 0)):
        return False
    path = (second[:-1] == index[1:]).all() and second[-1] in (index[0], index[-1] + 1)
    shifted_path = len(rows) > 2 and (third == second + 1).all()
    constant = len(rows) > 1 and (third == 1).all() and (second != index).all()
    if (path and not shifted_path) or constant or (len(rows) == 1 and second[0] != index[0]):
        return False
    if rows.widths.min() > 3:
        return True
    readings = {"indexed": "an index beside edges", "edgelist": "edges with weights"}
    raise ambiguous("the first column counts the rows", readings)
