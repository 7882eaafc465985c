"""The objects of other libraries: networkx, pandas, torch, PyG and dimod."""

import sys
from typing import Any

import numpy as np
from scipy import sparse

from rlnn.base.errors import InputError
from rlnn.formats.heading import named_columns
from rlnn.formats.listing import Listing, list_attributed
from rlnn.formats.matrix import could_be_edges, is_numbering, match_labels
from rlnn.formats.plain import as_reals, list_matrix, list_pairs, list_plain, two_meanings


def list_object(source: Any, quadratic: bool = False) -> Listing:
    if is_instance(source, "networkx", "Graph"):
        return list_attributed(source.nodes, source.edges(data=True), source.is_directed())
    if is_instance(source, "networkx.classes.reportviews", "OutEdgeView"):
        return list_plain([tuple(edge) for edge in source(data=True)], quadratic)
    if is_instance(source, "torch_geometric.data", "Data"):
        return _list_pyg(source)
    if is_instance(source, "torch", "Tensor"):
        return _list_tensor(source, quadratic)
    if is_instance(source, "dimod", "BinaryQuadraticModel"):
        return _list_model(source, quadratic)
    if is_instance(source, "pandas", "DataFrame"):
        return _list_data_frame(source, quadratic)
    if is_instance(source, "pandas", "Series"):
        has_pairs = source.index.nlevels == 2 and source.index.is_unique
        return list_plain(source.to_dict() if has_pairs else list(source), quadratic)
    if sparse.issparse(source) or isinstance(source, np.ndarray):
        return list_matrix(source)
    return list_plain(source, quadratic)


def is_instance(value: object, module: str, name: str) -> bool:
    """`isinstance` without an import, since a library that is not loaded has made no objects."""
    return module in sys.modules and isinstance(value, getattr(sys.modules[module], name))


def _list_data_frame(frame: Any, quadratic: bool) -> Listing:
    rows, columns = frame.index.tolist(), frame.columns.tolist()
    matched = len(rows) == len(columns) and set(rows) == set(columns)
    if not matched and (named := named_columns([str(name) for name in columns])):
        return _list_edge_table(frame, *named, quadratic=quadratic)
    if len(rows) != len(columns):
        if len(columns) == 2 and not quadratic:
            return _list_edge_table(frame, 0, 1, None, quadratic)
        advice = "name the columns of edges source, target and weight"
        raise InputError(
            f"a matrix must be square, and this DataFrame has the shape {frame.shape}; {advice}"
        )
    if len(set(rows)) < len(rows) or len(set(columns)) < len(columns):
        raise InputError("a matrix's rows and columns must have the same labels, each once")
    labels, order = match_labels(rows, columns, len(rows))
    listing = list_matrix(frame.to_numpy()[:, np.argsort(order)])
    if not quadratic and is_numbering(rows) and could_be_edges(listing):
        raise two_meanings(f"a DataFrame of {len(rows)} numbered rows")
    listing.labels = labels
    return listing


def _list_edge_table(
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


def _list_tensor(tensor: Any, quadratic: bool) -> Listing:
    tensor = tensor.detach().cpu()
    advice = "give edges as a PyG Data, or as a list of pairs"
    if len(shape := tuple(tensor.shape)) != 2 or shape[0] != shape[1]:
        raise InputError(f"a matrix must be square, and this one has the shape {shape}; {advice}")
    if tensor.is_complex():
        raise InputError("weights must be real numbers, not complex ones")
    if "sparse" in str(tensor.layout):
        entries = tensor.to_sparse_coo().double().coalesce()
        places = tuple(entries.indices().numpy())
        return list_matrix(sparse.coo_array((entries.values().numpy(), places), shape))
    values = tensor.double().numpy()
    if not quadratic and len(values) == 2 and not tensor.is_floating_point() and values.trace():
        raise InputError(
            "a 2 × 2 tensor of integers could be a matrix or an edge_index; "
            f"give a matrix as floats, or {advice}"
        )
    return list_matrix(values)


def _list_model(model: Any, quadratic: bool) -> Listing:
    """A dimod BinaryQuadraticModel."""
    if not quadratic:
        raise InputError(
            "a dimod model is an energy, for the problem qubo; "
            "for the graph of its couplings, give dict(model.quadratic)"
        )
    labels = list(model.variables)
    linear, (rows, columns, biases), offset = model.to_numpy_vectors(labels)[:3]
    spins = model.vartype.name == "SPIN"
    return Listing(
        labels, rows, columns, as_reals(biases), as_reals(linear), spins=spins, offset=float(offset)
    )


def _list_pyg(data: Any) -> Listing:
    if data.edge_index is None and ("adj_t" in data or "adj" in data):
        raise InputError("a PyG Data must hold its edges in edge_index")
    nodes = int(data.num_nodes or 0)
    ends = np.zeros((2, 0), int) if data.edge_index is None else data.edge_index.cpu().numpy()
    if not ends.size:  # an empty tensor has torch's default type, which is float
        ends = np.zeros((2, 0), int)
    if ends.ndim != 2 or len(ends) != 2 or ends.dtype.kind not in "iu":
        raise InputError("edge_index must hold integers, in the shape (2, edges)")
    if ends.size and not 0 <= ends.min() <= ends.max() < nodes:
        raise InputError(f"edge_index names a node outside 0…{nodes - 1}")
    has_attr = data.edge_attr is not None and data.edge_attr.numel() == ends.shape[1]
    weights = _pyg_weights(data, ["edge_weight"] + ["edge_attr"] * has_attr, ends.shape[1])
    node_weights = _pyg_weights(data, ["node_weight"], nodes)
    listing = Listing(range(nodes), ends[0], ends[1], weights, node_weights, "arcs")
    if "weight" in data and not ("edge_weight" in data and len(data.weight) != nodes):
        # from_networkx stores both the weights of nodes and those of edges under this name.
        listing.assign_weights(_flat(data.weight))
    listing.features, labels = _by_node(data.x, nodes), _by_node(data.y, nodes)
    if labels is not None and labels.shape[1] == 1 and (labels == labels.round()).all():
        listing.reference = labels[:, 0].clip(-1, 2**30).astype(np.int64)
    return listing


def _by_node(values: Any, nodes: int) -> np.ndarray | None:
    """A row of floats for each node. PyG's `x` and `y` may hold anything else, which is ignored."""
    if is_instance(values, "torch", "Tensor") and "strided" in str(values.layout):
        values = None if values.is_complex() else values.detach().float().cpu().numpy()
    is_numeric = isinstance(values, np.ndarray) and values.dtype.kind in "biuf" and values.size
    if not is_numeric or values.shape[:1] != (nodes,):
        return None
    return values.reshape(nodes, -1).astype(np.float32, copy=False)


def _pyg_weights(data: Any, names: list[str], count: int) -> np.ndarray | None:
    """The first of the attributes `names` that `data` has."""
    name = next((name for name in names if name in data), None)
    if name is None:
        return None
    if len(weights := _flat(data[name])) != count:
        raise InputError(f"{name} has {len(weights)} entries where {count} are needed")
    return weights


def _flat(values: Any) -> np.ndarray:
    # A tensor goes through a list, since NumPy has no bfloat16.
    return as_reals(values.tolist() if hasattr(values, "tolist") else values).ravel()
