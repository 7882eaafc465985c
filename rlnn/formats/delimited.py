"""CSV and TSV lists of edges, with commas, semicolons, tabs or bars between the fields."""

import csv
import io
import re

from rlnn.base.errors import InputError
from rlnn.formats import edge_list
from rlnn.formats.listing import Listing
from rlnn.formats.table import Table

_SAMPLE_BYTES = 1 << 16
_EXCEL_HINT = re.compile(rb'"?sep=(.)"?(?=\n)', re.IGNORECASE)
# A line whose comma does not make it CSV: `1 2 0,5`.
_SPACED = re.compile(rb"[^\s,;]+ +[^\s,;]+ +-?\d+,\d+")
_SPACE_BETWEEN_NUMBERS = re.compile(rb" (?<=\d ) *-?\d")
_NUMBERS = re.compile(rb"^(?=.*\d +-?\d)[-+.\de \t]+$", re.MULTILINE)
# Stand-ins for the delimiter and the line end, either of which a quoted field may hold.
_CELL_END, _ROW_END = "\x01", "\x02"


def read(text: bytes) -> Listing:
    delimiter = find_delimiter(text)
    if delimiter is None:
        return edge_list.read(text)
    hint = _EXCEL_HINT.match(text)
    hashtags = delimiter != b"\t" or b"\t#" in text
    bare = edge_list.without_comments(text[hint.end() if hint else 0 :], marks_labels=hashtags)
    if delimiter == b"\t" and _SPACE_BETWEEN_NUMBERS.search(bare):
        # In a line of nothing but numbers, a space is a tab that somebody retyped.
        bare = _NUMBERS.sub(lambda line: b"\t".join(line[0].split()), bare)
    if b'"' in bare:
        table = Table.of_cells(_unquoted(bare, delimiter), _CELL_END.encode(), _ROW_END.encode())
    else:
        table = Table.of_cells(edge_list.without_attributes(bare), delimiter)
    return edge_list.list_edges(table, text, decimal_comma=delimiter == b";")


def find_delimiter(text: bytes) -> bytes | None:
    """The delimiter that most of the first lines have, or None if white space splits them."""
    if hint := _EXCEL_HINT.match(text):
        return hint[1]
    sample = edge_list.without_attributes(text[:_SAMPLE_BYTES])
    sample = edge_list.without_comments(sample, marks_labels=True)
    lines = [line.strip() for line in re.sub(rb'"[^"]*"', b'"', sample).split(b"\n")]
    marked = [line for line in lines if not _SPACED.fullmatch(line)]
    counts = {mark: sum(mark in line for line in marked) for mark in (b"\t", b";", b",", b"|")}
    # Titles and lone nodes have no delimiter, so it need only beat the lines that spaces split.
    best = max(counts, key=counts.__getitem__)
    splittable = sum(best in line or len(line.split()) > 1 for line in lines)
    if counts[best] and 2 * counts[best] >= splittable:
        return best
    return b" " if any(line.startswith(b'"') for line in lines) else None


def _unquoted(text: bytes, delimiter: bytes) -> bytes:
    source, target = io.StringIO(text.decode()), io.StringIO()
    reader = csv.reader(source, delimiter=delimiter.decode(), skipinitialspace=True, strict=True)
    try:
        # The newline is trimmed off the last cell, and keeps the lines' numbers.
        target.writelines(f"{_CELL_END.join(row)}\n{_ROW_END}" for row in reader)
    except csv.Error as error:
        raise InputError(f"line {reader.line_num}: bad quoting, or cut short ({error})") from None
    return target.getvalue().encode()
