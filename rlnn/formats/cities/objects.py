"""Cities from Python objects: arrays, DataFrames, lists, dicts and graphs."""

from collections.abc import Hashable, Mapping, Sequence
from typing import Any

import numpy as np

from rlnn.base.errors import InputError
from rlnn.formats import heading
from rlnn.formats.cities.distances import as_distances, distance_column, from_listing
from rlnn.formats.cities.points import as_points, named_columns, unnamed_columns, warn
from rlnn.formats.listing import Listing
from rlnn.formats.matrix import is_numbering, match_labels
from rlnn.formats.objects import is_instance, list_object
from rlnn.formats.plain import list_pairs
from rlnn.graphs.graph import Graph
from rlnn.problems.instances import Cities


def from_object(source: Any) -> Cities:
    if isinstance(source, Cities):
        return source
    if isinstance(source, Graph):
        arcs = source.successors.tocoo()
        return from_listing(Listing(source.labels, arcs.row, arcs.col, arcs.data, layout="arcs"))
    if is_instance(source, "pandas", "DataFrame"):
        return _from_data_frame(source)
    if is_instance(source, "torch", "Tensor") and "strided" in str(source.layout):
        source = source.detach().cpu().double().numpy()
    if isinstance(source, np.ndarray):
        return from_array(_reals(source))
    if isinstance(source, Mapping):
        return _from_dict(source)
    if isinstance(source, list | tuple):
        return _from_rows(source)
    return from_listing(list_object(source))


def from_array(values: np.ndarray) -> Cities:
    labels = range(len(values) if values.ndim else 0)
    return as_distances(labels, values) if is_matrix(values) else as_points(labels, values)


def is_matrix(values: np.ndarray) -> bool:
    """Whether these are distances. For two or three rows, the diagonal tells them from points."""
    if values.ndim != 2 or values.shape[0] != values.shape[1]:
        return False
    if len(values) not in (2, 3):
        return True
    diagonal, others = values.diagonal(), values[~np.eye(len(values), dtype=np.bool_)]
    is_barred = (
        len(values) == 3 and (diagonal == diagonal[0]).all() and (diagonal[0] > others).all()
    )
    if diagonal.any() and np.isfinite(diagonal).any() and not is_barred:
        return False
    return bool(others.all() or np.array_equal(values, values.T, equal_nan=True))


def _from_rows(rows: Sequence[Any]) -> Cities:
    """Rows of numbers, (name, x, y), (u, v, distance), or a dict for each row."""
    if rows and all(isinstance(row, Mapping) for row in rows):
        return _from_columns({name: [row.get(name) for row in rows] for name in rows[0]})
    if not rows or not all(isinstance(row, list | tuple) and len(row) == 3 for row in rows):
        return from_array(_reals(rows))
    if isinstance(rows[0][1], str) or isinstance(rows[0][2], Mapping) or _are_all_pairs(rows):
        return from_listing(list_object([tuple(row) for row in rows]))
    if isinstance(rows[0][0], str):
        return as_points([row[0] for row in rows], _reals([row[1:] for row in rows]))
    if is_matrix(values := _reals(rows)):
        return from_array(values)
    return _from_columns(dict(enumerate(values.T)))


def _are_all_pairs(rows: Sequence[Any]) -> bool:
    """Whether the rows begin with each pair of three or more integers, as those of edges would."""
    pairs = {frozenset(row[:2]) for row in rows if all(isinstance(end, int) for end in row[:2])}
    size, is_proper = len(set().union(*pairs)), all(len(pair) == 2 for pair in pairs)
    is_once_or_twice = len(rows) in (len(pairs), 2 * len(pairs))
    return is_proper and is_once_or_twice and size > 2 and 2 * len(pairs) == size * (size - 1)


def _from_dict(source: Mapping[Any, Any]) -> Cities:
    """{name: point}, {u: {v: distance}}, {(u, v): distance}, or a table's columns by name."""
    values = list(source.values())
    if values and all(isinstance(value, Mapping) for value in values):
        if named_columns([str(key) for key in values[0]]) and not set(values[0]) <= set(source):
            columns = {name: [value.get(name) for value in values] for name in values[0]}
            return _from_columns(columns, list(source))
        edges = ((u, v, {"weight": length}) for u in source for v, length in source[u].items())
        return from_listing(list_pairs(edges))
    if not all(isinstance(value, list | tuple | np.ndarray) for value in values):
        return from_listing(list_object(source))
    if all(isinstance(key, str) for key in source) and named_columns(list(source)):
        if len({len(value) for value in values}) == 1 and len(values[0]) in (2, 3):
            raise InputError("this dict could hold points or columns; give a DataFrame")
        return _from_columns(source)
    return as_points(list(source), _reals(values))


def _from_data_frame(frame: Any) -> Cities:
    rows, titles = frame.index.tolist(), frame.columns.tolist()
    if len(set(titles)) < len(titles):
        raise InputError("the name of a column is repeated")
    header = [str(title) for title in titles]
    is_square, is_matched = len(rows) == len(titles), set(map(str, rows)) == set(header)
    if not is_matched and (edges := heading.named_columns(header)):
        source, target, weight = edges
        weight = distance_column(header, source, target) if weight is None else weight
        table = frame.iloc[:, [source, target] if weight is None else [source, target, weight]]
        names = ["source", "target", "weight"][: table.shape[1]]
        return from_listing(list_object(table.set_axis(names, axis=1)))
    columns = {title: frame[title].to_numpy(na_value=np.nan) for title in titles}
    is_hollow = is_square and len(rows) > 3 and not any(columns[titles[at]][at] for at in range(4))
    if is_matched or is_hollow or not named_columns(header):
        if len(titles) == len(rows) + 1 and set(map(str, columns[titles[0]])) == set(header[1:]):
            return _from_data_frame(frame.set_index(titles[0]))
        if is_square and all(map(_is_numeric, columns.values())):
            values = _reals(list(columns.values())).T
            if is_matrix(values) or (is_matched and not is_numbering(rows)):
                labels, order = match_labels(rows, titles, len(rows))
                return as_distances(labels, values[:, order.argsort()])
    return _from_columns(columns, rows)


def _from_columns(columns: Mapping[Any, Any], index: list[Hashable] | None = None) -> Cities:
    """An `index` names the cities, unless it only numbers them and a column has names."""
    header, held = [str(title) for title in columns], list(columns.values())
    if len({len(column) for column in held}) > 1:
        raise InputError("the columns have different lengths")
    texts = [at for at, column in enumerate(held) if not _is_numeric(column)]
    if (found := named_columns(header)) is None:
        numbers = {at: _reals(column) for at, column in enumerate(held) if at not in texts}
        found = unnamed_columns(numbers, texts)
        if not is_numbering(header):
            warn(f"took the columns {[header[at] for at in found.coordinates]} for coordinates")
    others = (at for at in texts if at not in found.coordinates)
    names = next(others, None) if found.names is None else found.names
    labels: Sequence[Hashable] = range(len(held[0])) if index is None else index
    if names is not None and all(isinstance(label, int) for label in labels):
        labels = np.asarray(held[names], object).tolist()
    return as_points(labels, _reals([held[at] for at in found.coordinates]).T, found.metric)


def _is_numeric(column: Any) -> bool:
    return np.asarray(column).dtype.kind in "iuf" or all(
        isinstance(value, int | float | None) for value in column
    )


def _reals(values: Any) -> np.ndarray:
    """None, or a masked entry, becomes NaN."""
    try:
        if np.iscomplexobj(values):
            raise TypeError("it is complex")
        return np.asarray(np.ma.filled(np.ma.asarray(values, np.float64), np.nan))
    except (TypeError, ValueError, OverflowError) as error:
        raise InputError(f"cities need rows of real numbers, all of one length ({error})") from None
