"""A pandas DataFrame: a labelled square matrix, or a table of edges."""

from typing import Any

import numpy as np

from rlnn.base.errors import InputError
from rlnn.formats.heading import named_columns
from rlnn.formats.listing import Listing
from rlnn.formats.matrix import could_be_edges, is_numbering, match_labels
from rlnn.formats.objects import list_matrix
from rlnn.formats.plain import list_pairs, two_meanings

_NAME_THEM = "name the columns of edges source, target and weight"


def list_data_frame(frame: Any, quadratic: bool) -> Listing:
    rows, columns = frame.index.tolist(), frame.columns.tolist()
    matched = len(rows) == len(columns) and set(rows) == set(columns)
    if not matched and (named := named_columns([str(name) for name in columns])):
        return _list_edges(frame, *named, quadratic=quadratic)
    if len(rows) != len(columns):
        if len(columns) == 2 and not quadratic:
            return _list_edges(frame, 0, 1, None, quadratic)
        raise InputError(
            f"a matrix must be square, and this DataFrame has the shape {frame.shape}; {_NAME_THEM}"
        )
    if len(set(rows)) < len(rows) or len(set(columns)) < len(columns):
        raise InputError("a matrix's rows and columns must have the same labels, each once")
    labels, order = match_labels(rows, columns, len(rows))
    listing = list_matrix(frame.to_numpy()[:, np.argsort(order)])
    if not quadratic and is_numbering(rows) and could_be_edges(listing):
        raise two_meanings(f"a DataFrame of {len(rows)} numbered rows")
    listing.labels = labels
    return listing


def _list_edges(
    frame: Any, source: int, target: int, weight: int | None, quadratic: bool
) -> Listing:
    used = [column for column in (source, target, weight) if column is not None]
    if frame.iloc[:, used].isna().to_numpy().any():
        raise InputError("a node or a weight is missing from the DataFrame")
    sources, targets, *weights = (frame.iloc[:, column].tolist() for column in used)
    attributes = ({"weight": value} for value in (weights[0] if weights else [None] * len(frame)))
    listing = list_pairs(zip(sources, targets, attributes, strict=True))
    unused = [name for column, name in enumerate(frame.columns) if column not in used]
    if weight is None and unused:
        note = f"ignored the column {unused[0]!r}; call it weight if it holds the weights"
        if quadratic:
            raise InputError(f"a QUBO needs its values: {note}")
        listing.notes.append(note)
    return listing
