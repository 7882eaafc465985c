"""Cities from a file: TSPLIB, a table of points, a matrix, or any format of graphs."""

import numpy as np
from scipy import sparse

from rlnn.base.errors import InputError
from rlnn.formats import FORMATS as GRAPH_FORMATS
from rlnn.formats import literals, numpy_files
from rlnn.formats.cities import FORMATS, tsplib
from rlnn.formats.cities.distances import as_distances, distance_column, from_listing
from rlnn.formats.cities.objects import from_object, is_matrix
from rlnn.formats.cities.points import (
    Columns,
    as_points,
    named_columns,
    require_names,
    unnamed_columns,
    warn,
)
from rlnn.formats.content import as_utf8, load, require_content
from rlnn.formats.delimited import split
from rlnn.formats.detection import binary_format, suffix_of, text_format
from rlnn.formats.edge_list import list_edges
from rlnn.formats.errors import naming
from rlnn.formats.fields import Fields, is_number
from rlnn.formats.heading import find_heading
from rlnn.formats.inputs import path_of
from rlnn.formats.matrix import Frame, find_frame, frame_labels, is_numbering, labels_of
from rlnn.formats.reading import list_content
from rlnn.formats.table import TITLE_ROWS, Table
from rlnn.problems.instances import Cities

_SAMPLE = 200, 200  # rows and columns
_BLOCK = 1 << 20
#: How other programs write a missing entry.
_MISSING = {"", "-", "na", "n/a", "#n/a", "nan", "none", "null", "inf", "infinity"}


def as_cities(source: object, format: str | None) -> Cities:
    if (path := path_of(source, format, (*FORMATS, *GRAPH_FORMATS))) is None:
        return from_object(source)
    with naming(path):
        return _from_content(load(path), suffix_of(path), format)


def _from_content(content: bytes, suffix: str, format: str | None) -> Cities:
    chosen = format or binary_format(content, suffix)
    if chosen in ("npy", "npz"):
        array = numpy_files.read_array(content)
        return from_object(array if sparse.issparse(array) else np.asarray(array))
    if chosen in ("gpickle", "dimacs-binary"):
        return from_listing(list_content(content, suffix, chosen))
    text, notes = as_utf8(content)
    require_content(text)
    for note in notes:
        warn(note)
    if not chosen:
        chosen = "tsplib" if tsplib.SIGNATURE.search(text) else text_format(text, suffix)
    if chosen == "tsplib":
        return tsplib.read(text)
    if chosen in (None, "csv", "tsv", "points", "matrix"):
        return _from_table(text, chosen)
    if chosen in ("json", "python"):
        value = literals.parse(text)
        if not (isinstance(value, dict) and "nodes" in value):
            return from_object(value)
    return from_listing(list_content(text, suffix, chosen))


def _from_table(text: bytes, format: str | None) -> Cities:
    if not len(table := split(text)):
        raise InputError("there are no cities")
    table = table.without_padding()
    frame = None if format == "points" else find_frame(table) or find_frame(table, with_text=True)
    if frame and (format == "matrix" or _is_of_distances(frame)):
        labels, order = frame_labels(frame)
        return as_distances(labels, _entries(frame)[:, order.argsort()])
    if format == "matrix":
        raise InputError(f"a matrix must be square, and these {len(table)} rows are not")
    sample = table.sample(*_SAMPLE)
    for row, words in enumerate(sample[:TITLE_ROWS]):
        if not any(map(is_number, words)) and (columns := named_columns(words)):
            if row + 1 == len(table):
                raise InputError("there are no cities below the header")
            return _points(table[row + 1 :], columns, words)
    heading = find_heading(table)
    if format != "points" and heading.named and not heading.positional:
        if heading.weight is None:
            weight = distance_column(sample[heading.rows - 1], heading.source, heading.target)
            heading = heading._replace(weight=weight, notes=())
        return from_listing(list_edges(table, heading, text))
    if len(table) == table.widths[-1] > 4 and not is_number(sample[-1][0]):
        require_names(table.words(0)[1:])  # which may be why this square is no matrix
        require_names(list(table[1:].column(0).words()))
    return _unnamed_points(table, sample)


def _is_of_distances(frame: Frame) -> bool:
    """A table of points may be square too."""
    sides = [list(side.words()) for side in (frame.row_names, frame.column_names) if side]
    if len(sides) == 2 and set(sides[0]) == set(sides[1]) and not is_numbering(sides[0]):
        return True
    if frame.size == 1:
        return not (len(frame.above) or sides)
    diagonal = frame.rows.firsts + (frame.row_names is not None) + np.arange(frame.size)
    if frame.size > 3 and len(set(frame.rows.fields[diagonal].words())) == 1:
        return True
    if frame.column_names and named_columns(frame.above.words(-1)):
        return False
    try:
        return frame.size > 3 or is_matrix(_entries(frame))
    except InputError:
        return False


def _entries(frame: Frame) -> np.ndarray:
    """The matrix, in which NaN is a missing entry."""
    size, rows = frame.size, frame.rows
    matrix, step = np.empty((size, size)), max(_BLOCK // size, 1)
    for start in range(0, size, step):
        firsts = rows.firsts[start : start + step] + (frame.row_names is not None)
        cells = rows.fields[(firsts[:, None] + np.arange(size)).ravel()]
        matrix[start : start + step] = _numbers(cells, "distance", rows).reshape(-1, size)
    return matrix


def _numbers(cells: Fields, what: str, table: Table) -> np.ndarray:
    """NaN for a missing entry."""
    decimal_comma = table.delimiter == b";"
    try:
        return cells.numbers(what, decimal_comma)
    except InputError:
        is_given = np.array([word.lower() not in _MISSING for word in cells.words()])
    values = np.full(len(cells), np.nan)
    values[is_given] = cells[is_given].numbers(what, decimal_comma)
    return values


def _unnamed_points(table: Table, sample: list[list[str]]) -> Cities:
    """The points begin at the first row with two numbers that is no header of pandas."""
    is_point = [sum(map(is_number, words)) > 1 for words in sample[:TITLE_ROWS]]
    first = is_point.index(True) if any(is_point) else 0
    if len(sample) > first + 1 and sample[first] in (["", "0", "1"], ["", "0", "1", "2"]):
        first += 1
    rows, words = table[first:], sample[first]
    numbers = {
        at: _numbers(rows.column(at), "coordinate", rows)
        for at, word in enumerate(words)
        if is_number(word)
    }
    texts = [at for at, word in enumerate(words) if word and at not in numbers]
    columns = unnamed_columns(numbers, texts)
    for row in range(first):
        if len(sample[row]) == len(words) and any(map(is_number, sample[row])) and sample[row][0]:
            raise table.fault(row, "a coordinate is missing, or is not a number")
    if first:
        warn(f"took {table.line(first - 1)!r} for a heading, and the numbers below for coordinates")
    return _points(rows, columns, words)


def _points(rows: Table, columns: Columns, header: list[str]) -> Cities:
    """Failing a column with a known title, the names are those of a column of text, or an index."""
    rows.refuse(rows.beyond(len(header)), "this row has more fields than the others")
    points = [_numbers(rows.column(at), "coordinate", rows) for at in columns.coordinates]
    words = rows.words(0)[: len(header)]
    others = [at for at, word in enumerate(words) if word and at not in columns.coordinates]
    texts = [at for at in others if not is_number(words[at])]
    indices = [at for at in others if not header[at]]
    names = next(iter(texts + indices), None) if columns.names is None else columns.names
    labels = range(len(rows)) if names is None else labels_of(rows.column(names))
    return as_points(labels or [], np.column_stack(points), columns.metric)
