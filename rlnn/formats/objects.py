"""Graphs that are already in memory: networkx, SciPy, NumPy, torch, PyG and dimod."""

from typing import Any

import numpy as np
from scipy import sparse

from rlnn.base.errors import InputError
from rlnn.formats.listing import Listing
from rlnn.graphs.limits import require_size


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
    return listing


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
    return _reals(values.tolist() if hasattr(values, "tolist") else values).ravel()


def _reals(values: Any) -> np.ndarray:
    if np.iscomplexobj(values):
        raise InputError("weights must be real numbers, not complex ones")
    try:
        return np.asarray(values, np.float64)
    except (TypeError, ValueError, OverflowError) as error:
        raise InputError(f"a weight is not a real number ({error})") from None
