"""Graphs that are already in memory: networkx, SciPy, NumPy, torch, PyG and dimod."""

from collections.abc import Hashable, Iterable, Mapping
from typing import Any

import numpy as np
from scipy import sparse

from rlnn.base.errors import InputError
from rlnn.formats.listing import Listing
from rlnn.graphs.limits import require_size

Attributes = Mapping[Any, Any]


def list_attributed(
    nodes: Mapping[Hashable, Attributes],
    edges: Iterable[tuple[Hashable, Hashable, Attributes]],
    directed: bool,
) -> Listing:
    """Nodes and edges as networkx has them, each with an optional attribute `weight`."""
    index = {label: node for node, label in enumerate(nodes)}
    sources, targets, weights = [], [], []
    for source, target, attributes in edges:
        sources.append(index[source])
        targets.append(index[target])
        weights.append(attributes.get("weight"))
    return Listing(
        list(index),
        np.array(sources, np.int32),
        np.array(targets, np.int32),
        np.ma.filled(_optional_weights(weights), 1),
        _optional_weights([attributes.get("weight") for attributes in nodes.values()]),
        "arcs" if directed else "edges",
    )


def list_matrix(matrix: Any) -> Listing:
    """The nonzero entries of a dense or sparse matrix, row by row."""
    if matrix.ndim != 2 or matrix.shape[0] != matrix.shape[1]:
        raise InputError(f"a matrix must be square, and this one has the shape {matrix.shape}")
    require_size(matrix.shape[0])
    if sparse.issparse(matrix):
        stored = matrix.tocoo()
        # SciPy adds up an entry that is stored twice, which could overflow a small integer type.
        values = stored.data if matrix.dtype == bool else _reals(stored.data)
        entries = sparse.csr_array((values, (stored.row, stored.col)), matrix.shape)
        entries.eliminate_zeros()
        stored = entries.tocoo()
        rows, columns, values = stored.row, stored.col, stored.data
    else:
        dense = np.asarray(np.ma.filled(matrix, 0))
        dense = dense if dense.dtype.kind in "biuf" else _reals(dense)
        rows, columns = np.nonzero(dense)
        values = dense[rows, columns]
    return Listing(range(matrix.shape[0]), rows, columns, _reals(values), layout="arcs")


def list_tensor(tensor: Any, quadratic: bool) -> Listing:
    tensor = tensor.detach().cpu()
    advice = "give edges as a PyG Data, or as a list of pairs"
    if tensor.ndim != 2 or tensor.shape[0] != tensor.shape[1]:
        raise InputError(
            f"a matrix must be square, and this one has the shape {tuple(tensor.shape)}; {advice}"
        )
    if tensor.is_complex():
        raise InputError("weights must be real numbers, not complex ones")
    if "sparse" in str(tensor.layout):
        entries = tensor.to_sparse_coo().double().coalesce()
        places = tuple(entries.indices().numpy())
        return list_matrix(
            sparse.coo_array((entries.values().numpy(), places), tuple(tensor.shape))
        )
    values = tensor.double().numpy()
    if not quadratic and len(values) == 2 and not tensor.is_floating_point() and values.trace():
        raise InputError(
            "a 2 × 2 tensor of integers could be a matrix or an edge_index; "
            f"give a matrix as floats, or {advice}"
        )
    return list_matrix(values)


def list_model(model: Any, quadratic: bool) -> Listing:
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
        labels, rows, columns, _reals(biases), _reals(linear), spins=spins, offset=float(offset)
    )


def list_pyg(data: Any) -> Listing:
    if data.edge_index is None and ("adj_t" in data or "adj" in data):
        raise InputError("a PyG Data must hold its edges in edge_index")
    nodes = int(data.num_nodes or 0)
    ends = np.zeros((2, 0), int) if data.edge_index is None else data.edge_index.cpu().numpy()
    if ends.ndim != 2 or len(ends) != 2 or ends.dtype.kind not in "iu":
        raise InputError("edge_index must hold integers, in the shape (2, edges)")
    if ends.size and not 0 <= ends.min() <= ends.max() < nodes:
        raise InputError(f"edge_index names a node outside 0…{nodes - 1}")
    # PyG's from_networkx calls the edges' weights `weight`, unless the nodes have some too.
    one_per_edge = data.edge_attr is not None and data.edge_attr.numel() == ends.shape[1]
    edge_names = ["edge_weight"] + ["edge_attr"] * one_per_edge
    node_names = ["node_weight"]
    if "weight" in data:
        of_edges = "edge_weight" not in data and len(data.weight) == ends.shape[1]
        (edge_names if of_edges else node_names).insert(1, "weight")
    weights = _pyg_weights(data, edge_names, ends.shape[1])
    node_weights = _pyg_weights(data, node_names, nodes)
    return Listing(range(nodes), ends[0], ends[1], weights, node_weights, "arcs")


def _pyg_weights(data: Any, names: list[str], count: int) -> np.ndarray | None:
    name = next((name for name in names if name in data), None)
    if name is None:
        return None
    values = data[name]
    # Through a list, since NumPy has no bfloat16.
    weights = _reals(values.tolist() if hasattr(values, "tolist") else values).ravel()
    if len(weights) != count:
        raise InputError(f"{name} has {len(weights)} entries where {count} are needed")
    return weights


def _optional_weights(values: list[Any]) -> np.ndarray:
    try:
        numbers = [1.0 if value is None else float(value) for value in values]
    except (TypeError, ValueError, OverflowError) as error:
        raise InputError(f"a weight is not a real number ({error})") from None
    return np.ma.array(numbers, mask=np.array([value is None for value in values], np.bool_))


def _reals(values: Any) -> np.ndarray:
    if np.iscomplexobj(values):
        raise InputError("weights must be real numbers, not complex ones")
    try:
        return np.asarray(values, np.float64)
    except (TypeError, ValueError, OverflowError) as error:
        raise InputError(f"a weight is not a real number ({error})") from None
