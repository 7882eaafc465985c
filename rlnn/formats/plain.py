"""Plain data: a dict of pairs, a list of pairs or triples, nested lists, and matrices."""

from collections.abc import Iterable, Mapping
from numbers import Integral, Real
from typing import Any

import numpy as np
from scipy import sparse

from rlnn.base.errors import InputError
from rlnn.formats.listing import Attributes, Listing, list_attributed
from rlnn.graphs.limits import require_size


def list_plain(source: Any, quadratic: bool) -> Listing:
    if isinstance(source, Mapping):
        return _list_dict(source)
    if isinstance(source, tuple) and source and isinstance(source[0], Mapping):
        return _list_with_offset(source)
    if isinstance(source, str | bytes) or not isinstance(source, Iterable):
        raise InputError(
            f"cannot read a graph from a {type(source).__name__}; give a path, a networkx graph, "
            "a matrix, a DataFrame, a list of pairs, a dict of pairs, a dimod model or a PyG Data"
        )
    rows = [row.tolist() if hasattr(row, "tolist") else row for row in source]
    if not rows:
        raise InputError("the list is empty")
    if odd := [row for row in rows if not isinstance(row, list | tuple | set | frozenset)]:
        raise InputError(f"a list must hold pairs of nodes, or a matrix's rows, not {odd[0]!r:.60}")
    if _is_matrix(rows, quadratic):
        return list_matrix(np.array(rows, object))
    return list_pairs(map(_edge, rows))


def list_pairs(edges: Iterable[tuple[Any, Any, Attributes]]) -> Listing:
    """Integer nodes are sorted. Other nodes keep the order in which they first appear."""
    listed = [(_label(source), _label(target), given) for source, target, given in edges]
    try:
        labels = list(dict.fromkeys(end for edge in listed for end in edge[:2]))
    except TypeError as error:
        raise InputError(f"a node's label must be hashable ({error})") from None
    if any(label is None or label != label for label in labels):
        raise InputError("one of an edge's two nodes is missing")
    if all(isinstance(label, int) for label in labels):
        labels.sort()
    return list_attributed({label: {} for label in labels}, listed, directed=False)


def list_matrix(matrix: Any) -> Listing:
    """The nonzero entries of a dense or sparse matrix, row by row."""
    if matrix.ndim != 2 or matrix.shape[0] != matrix.shape[1]:
        raise InputError(f"a matrix must be square, and this one has the shape {matrix.shape}")
    require_size(matrix.shape[0])
    if sparse.issparse(matrix):
        stored = matrix.tocoo()
        # SciPy adds up an entry that is stored twice, which could overflow a small integer type.
        values = stored.data if matrix.dtype == bool else as_reals(stored.data)
        entries = sparse.csr_array((values, (stored.row, stored.col)), matrix.shape)
        entries.eliminate_zeros()
        stored = entries.tocoo()
        rows, columns, values = stored.row, stored.col, stored.data
    else:
        dense = np.asarray(np.ma.filled(matrix, 0))
        dense = dense if dense.dtype.kind in "biuf" else as_reals(dense)
        rows, columns = np.nonzero(dense)
        values = dense[rows, columns]
    return Listing(range(matrix.shape[0]), rows, columns, as_reals(values), layout="arcs")


def as_reals(values: Any) -> np.ndarray:
    if np.iscomplexobj(values):
        raise InputError("weights must be real numbers, not complex ones")
    try:
        return np.asarray(values, np.float64)
    except (TypeError, ValueError, OverflowError) as error:
        raise InputError(f"a weight is not a real number ({error})") from None


def two_meanings(what: str) -> InputError:
    return InputError(
        f"{what} could be a matrix or a list of edges; give a NumPy array for a matrix, "
        "or a dict {(u, v): weight} for edges"
    )


def _list_dict(source: Mapping[Any, Any]) -> Listing:
    if not source:
        raise InputError("the dict is empty")
    for key, value in source.items():
        is_pair = isinstance(key, tuple) and len(key) == 2
        if not is_pair or isinstance(value, list | tuple | set | Mapping | None):
            raise InputError(
                f"a dict must be {{(u, v): number}}, and this has {key!r:.40}: {value!r:.40}; "
                "write a linear term as (u, u), and give adjacency lists as networkx.Graph(lists)"
            )
    return list_pairs((u, v, {"weight": value}) for (u, v), value in source.items())


def _list_with_offset(source: tuple[Any, ...]) -> Listing:
    """`(Q, offset)`, as `to_qubo` returns it in dimod and PyQUBO."""
    if len(source) != 2 or not isinstance(source[1], Real):
        raise InputError(
            "a tuple that begins with a dict must be (Q, offset); "
            "give an Ising model as dimod.BinaryQuadraticModel.from_ising(h, J, offset)"
        )
    listing = _list_dict(source[0])
    listing.offset = float(source[1])
    return listing


def _is_matrix(rows: list[Any], quadratic: bool) -> bool:
    size, widths = len(rows), {len(row) for row in rows}
    entries = (entry for row in rows for entry in row)
    square = widths == {size} and all(isinstance(entry, Real | np.bool_) for entry in entries)
    as_tuples = not any(isinstance(row, list) for row in rows)
    if not square:
        if quadratic and not (as_tuples and widths == {3}):
            raise InputError(
                f"Q must be a square matrix of numbers, and these {size} rows have "
                f"{' or '.join(map(str, sorted(widths)[:3]))} entries; "
                "give its entries as a dict {(u, v): value}"
            )
        return False
    if size not in (2, 3) or (quadratic and (size == 2 or not as_tuples)):
        return True
    ends = [end for row in rows for end in list(row)[:2]]
    numbered = all(isinstance(end, Integral) and int(end) >= 0 for end in ends)
    if not numbered and (quadratic or not as_tuples):
        return True
    values = np.array([list(row) for row in rows], float)
    adjacency = (values == values.T).all() and not values.diagonal().any()
    if not quadratic:
        if as_tuples and (size == 2 or not adjacency):
            return False
        if size == 3 and adjacency and not as_tuples:
            return True
    raise two_meanings(f"{size} rows of {size} numbers")


def _edge(row: Any) -> tuple[Any, Any, Attributes]:
    if len(row) != 2 and (len(row) != 3 or isinstance(row, set | frozenset)):
        raise InputError(
            f"{row!r:.60} is neither a pair (u, v) nor (u, v, weight), "
            "and the rows are not a square matrix"
        )
    source, target, *rest = row
    weight = rest[0] if rest else None
    return source, target, weight if isinstance(weight, Mapping) else {"weight": weight}


def _label(label: Any) -> Any:
    """Convert a NumPy or torch scalar to a Python value, since tensors hash by identity."""
    return label.item() if getattr(label, "ndim", None) == 0 else label
