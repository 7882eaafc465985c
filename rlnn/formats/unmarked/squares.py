"""Decides whether a square table is a matrix. Two edges, or three with weights, are square too."""

import numpy as np

from rlnn.base.errors import InputError
from rlnn.formats.errors import ambiguous
from rlnn.formats.fields import Fields, is_number
from rlnn.formats.heading import named_columns
from rlnn.formats.matrix import (
    Frame,
    are_nodes,
    are_simple,
    find_frame,
    is_numbering,
    is_symmetric_or_triangular,
)
from rlnn.formats.table import Table

#: A table with more columns than `u v weight time` is no list of edges.
_WIDEST_EDGES = 4


def is_matrix(frame: Frame, quadratic: bool) -> bool:
    """False if the table reads better as edges. If both readings fit, this raises an error."""
    header, names = _words(frame.column_names), _words(frame.row_names)
    if header and set(header) == set(names) and not is_numbering(header):
        return True
    if header and named_columns(frame.above.words(-1)):
        return False
    if frame.size > 3 and not (header or names):
        _refuse_header_as_row(frame)
    if frame.size > _WIDEST_EDGES:
        return not frame.has_doubtful_labels or _has_matrix_shape(frame.values(), quadratic)
    if frame.size == 1:
        return names == header if names else quadratic
    try:
        values = frame.values()
    except InputError:
        return False
    if (verdict := _verdict(frame, values, quadratic)) is None:
        readings = {"matrix": "a matrix", "edgelist": "a list of edges"}
        raise ambiguous(f"there are {frame.size} rows of {frame.size} numbers", readings)
    return verdict


def refuse_faulty_matrix(table: Table, quadratic: bool) -> None:
    """Say what keeps a table from being a matrix, before it can be read as edges."""
    _refuse_oblong_matrix(table)
    _refuse_text_cell(table, quadratic)


def _refuse_text_cell(table: Table, quadratic: bool) -> None:
    frame = find_frame(table, with_text=True)
    if not frame or frame.size < 2 or (len(frame.above) and named_columns(frame.above.words(-1))):
        return
    header, names = _words(frame.column_names), _words(frame.row_names)
    is_labelled = header and (set(header) == set(names) or (quadratic and frame.size > 2))
    if is_labelled or frame.rows.widths[0] > 3:
        frame.values()


def _refuse_oblong_matrix(table: Table) -> None:
    """A row of totals or a column of remarks must not turn a labelled matrix into edges."""
    if len(table) < 3 or table.widths[:3].min() < 3 or len(table) == table.widths[0]:
        return
    header, *rows = (table.words(row) for row in range(3))
    is_labelled = header[1:3] == [row[0] for row in rows] and not any(map(is_number, header[1:3]))
    if is_labelled and all(is_number(word) for row in rows for word in row[1:3]):
        raise InputError(
            f"this looks like a matrix, but it has {len(table) - 1} rows and {len(header) - 1} "
            "columns; remove any totals or remarks, or give --format edgelist"
        )


def _refuse_header_as_row(frame: Frame) -> None:
    counts_columns = frame.rows.words(0) == list(map(str, range(frame.size)))
    if counts_columns and not is_symmetric_or_triangular(frame.values()):
        raise InputError(
            "the first row numbers the columns, and then a row is missing; "
            "if it is the matrix's own first row, give --format matrix"
        )


def _verdict(frame: Frame, values: np.ndarray, quadratic: bool) -> bool | None:
    """Judge a small table by its labels: True for a matrix, False for edges, None for either."""
    header, names, size = _words(frame.column_names), _words(frame.row_names), frame.size
    shaped = _has_matrix_shape(values, quadratic)
    beats_edges = size == _WIDEST_EDGES or (size == 3 and not are_nodes(values[:, :2]))
    if not all(map(is_number, names)):  # as edges, these would join words to numbers
        if header or size == _WIDEST_EDGES or (size == 3 and quadratic):
            return True
        return None if shaped else False
    if names and not header:  # the row labels could be nodes, or an index beside edges
        likely = shaped or (quadratic and size > 2)
        if not (likely and is_numbering(names) and (size > 2 or frame.rows.delimiter)):
            return False
        return True if beats_edges else None
    counting = header == list(map(str, range(size)))
    if header and all(map(is_number, header)) and not (counting or names):
        # The header could be one more edge.
        if not shaped or (size == 2 and not (quadratic or values[0, 1] == values[1, 0] != 0)):
            return False
        return True if beats_edges else None
    return _by_values(values, shaped, quadratic, bare=not len(frame.above))


def _by_values(values: np.ndarray, shaped: bool, quadratic: bool, bare: bool) -> bool | None:
    """Judge it by its numbers alone. `bare` means that no line stands above them."""
    ends, size = values[:, :2], len(values)
    symmetric = (values == values.T).all()
    if size == _WIDEST_EDGES:
        if shaped or not (are_nodes(ends) and are_simple(ends, quadratic)):
            return True
        timed = values[:, 3].min() >= max(1000, 10 * abs(values[:, :3]).max())
        return False if timed else None
    if quadratic:
        if not are_nodes(ends):
            return True
        tidy = _are_consecutive(ends) and are_simple(ends, quadratic)
        return False if size == 3 and tidy and not shaped else None
    if (ends % 1).any():
        return True if shaped or (symmetric and size > 2) else None
    if size == 2:
        # 0 1 over 1 0 is one edge either way.
        if bare and values.max() == 1 and values.min() == 0 and values[0, 1] + values[1, 0]:
            return False
        return (None if bare or not symmetric else True) if shaped else False
    if shaped:
        return True if symmetric or not are_nodes(ends) or values.max() <= 1 else None
    if are_nodes(ends) and are_simple(ends) and _are_consecutive(ends):
        return False
    return None if symmetric else False


def _has_matrix_shape(values: np.ndarray, quadratic: bool) -> bool:
    """Whether the numbers look like a typical Q, or a typical adjacency matrix."""
    folded = is_symmetric_or_triangular(values)
    if quadratic:
        return folded
    hollow, binary = not values.diagonal().any(), np.isin(values, (0, 1)).all()
    if len(values) == 2:
        return bool(binary or (hollow and folded))
    return bool(hollow or binary or (len(values) > 3 and folded))


def _are_consecutive(ends: np.ndarray) -> bool:
    nodes = np.unique(ends)
    return bool(nodes[0] <= 1 and nodes[-1] - nodes[0] == len(nodes) - 1)


def _words(names: Fields | None) -> list[str]:
    return [] if names is None else list(names.words())
