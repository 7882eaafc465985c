"""A square table of numbers, with or without a header, row labels, or a line with its size."""

import re
from collections.abc import Hashable, Sequence
from typing import NamedTuple

import numpy as np

from rlnn.base.errors import InputError
from rlnn.formats.delimited import split
from rlnn.formats.fields import Fields, is_number
from rlnn.formats.listing import Listing
from rlnn.formats.table import TITLE_ROWS, Table
from rlnn.graphs.limits import require_size

_TRUTHS = {"true": 1.0, "false": 0.0}
_BLOCK = 1 << 22


class Frame(NamedTuple):
    """Where a matrix lies in a table."""

    #: The rows above the matrix, and its own rows. Both include any labels.
    above: Table
    rows: Table
    column_names: Fields | None
    row_names: Fields | None

    @property
    def size(self) -> int:
        return len(self.rows)

    @property
    def has_doubtful_labels(self) -> bool:
        """Whether only one side has labels, and they are numbers that could be entries."""
        sides = [
            labels_of(side) for side in (self.column_names, self.row_names) if side is not None
        ]
        labels = sides[0] if len(sides) == 1 else None
        return labels is not None and isinstance(labels[0], int) and not is_numbering(labels)

    def values(self, rows: slice = slice(None)) -> np.ndarray:
        """The entries as a dense array, in which an empty cell is 0."""
        firsts = self.rows.firsts[rows] + (self.row_names is not None)
        cells = self.rows.fields[(firsts[:, None] + np.arange(self.size)).ravel()]
        values, filled = np.zeros(len(cells)), cells.starts < cells.ends
        cells = cells[filled]
        if next(cells.words(), "").lower() in _TRUTHS:
            values[filled] = [_TRUTHS.get(word.lower(), np.nan) for word in cells.words()]
        else:
            values[filled] = cells.numbers("entry", decimal_comma=self.rows.delimiter == b";")
        return values.reshape(-1, self.size)


def read(text: bytes) -> Listing:
    table = split(text)
    frame = find_frame(table)
    if not frame or (frame.has_doubtful_labels and not is_symmetric_or_triangular(frame.values())):
        extremes = sorted({table.widths.min(initial=9**9), table.widths.max(initial=0)})
        shape = f"{len(table)} rows of {' to '.join(map(str, extremes))} fields"
        raise InputError(f"a matrix must be square, and this has {shape}")
    return list_frame(frame)


def find_frame(table: Table, with_text: bool = False) -> Frame | None:
    """Where a square matrix lies in the table. `with_text` allows a few cells of text."""
    if not len(table) or len(table) > table.widths[-1] + TITLE_ROWS:
        return None
    table = table.without_padding()
    width = int(table.widths[-1])
    for labelled in False, True:
        size = width - labelled
        above, rows = table[: len(table) - size], table[len(table) - size :]
        if not 0 < size <= len(table) or (rows.widths != width).any():
            continue
        top, bottom = rows.words(0)[labelled:], rows.words(-1)[labelled:]
        cornered = not labelled and _has_empty_corner(rows)
        numeric = all(map(_is_entry, top + bottom))
        if with_text:
            numeric = _is_mostly_numeric(rows, labelled)
        elif not numeric and size > 3 and _begins_with_numbers(rows) and _is_mostly_numeric(rows):
            return None  # a stray cell of text does not make its row or column into labels
        if not numeric or not any(top + bottom) or cornered:
            continue
        header, titles = None, len(above)
        if titles and above.words(-1) in ([str(size)], [str(size)] * 2):
            titles -= 1
        elif titles and above.widths[-1] in (size, width):
            header, titles = above.row(-1)[-size:], titles - 1
        names = rows.column(0) if labelled else None
        distinct = all(_are_names(side) for side in (header, names) if side is not None)
        if distinct and all(_is_title(table, row) for row in range(titles)):
            return Frame(above, rows, header, names)
    return None


def list_frame(frame: Frame) -> Listing:
    labels, order = frame_labels(frame)
    parts, step, entries = [], max(_BLOCK // frame.size, 1), 0
    for start in range(0, frame.size, step):
        values = frame.values(slice(start, start + step))
        rows, columns = values.nonzero()
        require_size(edges=(entries := entries + len(rows)))
        parts.append((rows + start, order[columns], values[rows, columns]))
    rows, columns, values = map(np.concatenate, zip(*parts, strict=True))
    titles = len(frame.above) - (frame.column_names is not None)
    skipped = [repr(frame.above.line(row)) for row in range(titles)]
    return Listing(labels, rows, columns, values, layout="arcs", skipped=skipped)


def frame_labels(frame: Frame) -> tuple[Sequence[Hashable], np.ndarray]:
    return match_labels(labels_of(frame.row_names), labels_of(frame.column_names), frame.size)


def match_labels(
    rows: Sequence[Hashable] | None, columns: Sequence[Hashable] | None, size: int
) -> tuple[Sequence[Hashable], np.ndarray]:
    """A matrix's labels, and the node of each column. The rows are the nodes in order."""
    in_order = np.arange(size)
    if rows is None or columns is None:
        return rows or columns or range(size), in_order
    position = {str(label): node for node, label in enumerate(rows)}
    if len(position) == size and set(position) == set(map(str, columns)):
        return rows, np.array([position[str(label)] for label in columns], int)
    # R puts an X before a name that is a number.
    if is_numbering(columns) or list(columns) == [f"X{label}" for label in rows]:
        return rows, in_order
    if is_numbering(rows):
        return columns, in_order
    strays = [label for label in columns if str(label) not in position]
    raise InputError(
        "a matrix's rows and columns must have the same labels, each once"
        + (f", and no row is called {strays[0]!r}" if strays else "")
    )


def is_symmetric_or_triangular(values: np.ndarray) -> bool:
    triangular = not (np.triu(values, 1).any() and np.tril(values, -1).any())
    return bool(triangular or (values == values.T).all())


def is_numbering(labels: Sequence[Hashable]) -> bool:
    """Whether these are the default labels of pandas, R or Julia, such as 0, 1 or V1, V2."""
    numbers = [re.sub(r"^(V|X|x|Column|\[,?)|,?\]$", "", str(label)) for label in labels]
    return any(numbers == [str(at + first) for at in range(len(labels))] for first in (0, 1))


def labels_of(names: Fields | None) -> list[Hashable] | None:
    if names is None:
        return None
    labels, positions = names.labels()
    return [labels[position] for position in positions.tolist()]


def _are_names(names: Fields) -> bool:
    words = list(names.words())
    measured = all(map(is_number, words)) and not names.integers()[1].all()
    return all(words) and len(set(words)) == len(words) and not measured


def _has_empty_corner(rows: Table) -> bool:
    """Whether the first row and column are labels, though they may be numbers."""
    if rows.filled(0)[0] or not rows.filled(0)[1:].all():
        return False
    return _are_names(rows.row(0)[1:]) or _are_names(rows[1:].column(0))


def _is_entry(word: str) -> bool:
    return not word or is_number(word) or word.lower() in _TRUTHS


def _begins_with_numbers(rows: Table) -> bool:
    return all(map(is_number, rows[:2].column(0).words()))


def _is_mostly_numeric(rows: Table, labelled: bool = False) -> bool:
    """Whether text is scattered among numbers, and does not fill a header or a column of labels."""
    sample = rows.sample(TITLE_ROWS, rows.widths[0])
    text = np.array([[not _is_entry(word) for word in words[labelled:]] for words in sample])
    return bool(max(text.mean(), text[0].mean()) <= 0.5 and not text.all(axis=0).any())


def _is_title(table: Table, row: int) -> bool:
    filled = [word for word in table.words(row) if word]
    prose = table.delimiter is None or len(filled) < table.widths[-1] - 1
    return not is_number(filled[0]) and (len(filled) == 1 or (prose and not is_number(filled[-1])))


def could_be_edges(listing: Listing) -> bool:
    """Whether a matrix of two or three rows would also make sense as that many edges."""
    if (size := len(listing.labels)) not in (2, 3):
        return False
    values = np.zeros((size, size))
    values[listing.sources, listing.targets] = listing.weights
    return are_nodes(values[:, :2]) and are_simple(values[:, :2])


def are_nodes(ends: np.ndarray) -> bool:
    """Whether all of these numbers could be the ids of nodes."""
    return bool((ends >= 0).all() and not (ends % 1).any())


def are_simple(ends: np.ndarray, quadratic: bool = False) -> bool:
    """Whether no pair comes twice, and a graph has no loop."""
    pairs = {tuple(pair) if quadratic else frozenset(pair) for pair in ends.tolist()}
    return len(pairs) == len(ends) and all(len(pair) == 2 for pair in pairs)
