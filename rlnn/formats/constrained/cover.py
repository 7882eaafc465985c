"""Set cover: OR-Library's two layouts, sets in a list or a dict, and a matrix of zeros and ones."""

from collections.abc import Hashable, Iterable, Mapping
from typing import Any

import numpy as np
from scipy import sparse

from rlnn.base.errors import InputError
from rlnn.energies.constrained.arrays import as_numbers, as_sparse, require_keys
from rlnn.formats.constrained.numbers import as_count, numbers_in, require_length
from rlnn.graphs.limits import require_size
from rlnn.problems.instances import Cover


def from_text(text: bytes, format: str | None) -> Cover:
    """The sizes, the costs, and each row's columns; or in `rail` each column's cost and rows."""
    numbers = numbers_in(text)
    if len(numbers) < 2:
        raise InputError("the file must begin with the numbers of rows and columns")
    rows, columns = as_count(numbers[0], "rows"), as_count(numbers[1], "columns")
    require_size(columns, rows)
    if format == "rail":
        matrix, heads = _lists(numbers[2:], columns, rows, "row", lead=1)
        matrix, costs = matrix.T.tocsr(), numbers[2:][heads]
    else:
        costs = numbers[2 : 2 + columns]
        require_length(len(costs), columns, "costs")
        try:
            matrix = _lists(numbers[2 + columns :], rows, columns, "column", lead=0)[0]
        except InputError as error:
            raise InputError(f"{error} (for a file by columns, give --format rail)") from None
    return Cover(range(1, columns + 1), matrix, as_numbers("the costs", costs), range(1, rows + 1))


def _lists(
    numbers: np.ndarray, count: int, size: int, thing: str, lead: int
) -> tuple[sparse.csr_array, np.ndarray]:
    """Parse lists that each have `lead` numbers, a length and the members. Also return starts."""
    heads: list[int] = []
    place = 0
    while len(heads) < count and place + lead < len(numbers):
        heads.append(place)
        place += lead + 1 + as_count(numbers.item(place + lead), f"{thing}s")
    require_length(len(heads), count, "lists")
    require_length(len(numbers), place, "numbers in lists")
    starts = np.array(heads, np.int64)
    members = np.delete(numbers, np.append(starts, starts + lead))
    if (outside := (members < 1) | (members > size) | (members != members.round())).any():
        raise InputError(f"the {thing} {members[outside][0]:g} is out of the range 1 to {size}")
    owners = np.repeat(np.arange(count), numbers[starts + lead].astype(np.int64))
    return _incidence(owners, members - 1, (count, size)), starts


def from_object(source: Any) -> Cover:
    if not (isinstance(source, Mapping) and "sets" in source):
        source = {"sets": source}
    require_keys(source, ("sets", "costs", "elements"))
    sets, costs = source["sets"], source.get("costs", 1)
    labels: Any
    elements: Any
    if sparse.issparse(sets) or isinstance(sets, np.ndarray):
        matrix = as_sparse("the matrix", sets, None, None)
        if not np.isin(matrix.data, (0, 1)).all() or "elements" in source:
            raise InputError("a matrix holds 0 and 1, and its rows are the elements")
        elements, labels = map(range, matrix.shape)
    else:
        labels, elements, matrix = _from_sets(sets, source.get("elements"))
    if isinstance(costs, Mapping):
        if missing := [label for label in labels if label not in costs]:
            raise InputError(f"the set {missing[0]!r} has no cost")
        costs = [costs[label] for label in labels]
    return Cover(labels, matrix, as_numbers("costs", costs, (len(labels),)), elements)


def _from_sets(sets: Any, universe: Any) -> tuple[list[Hashable], list[Hashable], sparse.csr_array]:
    try:
        named = dict(sets) if isinstance(sets, Mapping) else dict(enumerate(sets))
        if any(isinstance(one, str) or not isinstance(one, Iterable) for one in named.values()):
            raise TypeError
        members = [list(one) for one in named.values()]
        wanted = (element for one in members for element in one) if universe is None else universe
        rows = {element: row for row, element in enumerate(dict.fromkeys(wanted))}
        pairs = [(rows[e], column) for column, one in enumerate(members) for e in one if e in rows]
    except TypeError:
        message = "a set cover is a path, a list or dict of sets, or a matrix of elements by sets"
        raise InputError(message) from None
    if len(set(map(len, members))) == 1 and len(members[0]) > 2 and set(rows) <= {0, 1}:
        raise InputError("these lists could be sets or a matrix; give Python sets, or an array")
    places = np.array(pairs, np.int64).reshape(-1, 2).T
    return list(named), list(rows), _incidence(places[0], places[1], (len(rows), len(named)))


def _incidence(rows: np.ndarray, columns: np.ndarray, shape: tuple[int, int]) -> sparse.csr_array:
    places = rows.astype(np.int32), columns.astype(np.int32)
    return sparse.csr_array((np.ones(len(rows)), places), shape).sign()
