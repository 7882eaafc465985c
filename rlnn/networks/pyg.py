"""Special handling of PyG's built-in GNNs. It avoids importing PyG, which takes seconds."""

import re
import warnings
from typing import Any

import torch
from torch import Tensor, nn

from rlnn.energies.tensors.matrix import EdgeMatrix, PackedMatrix
from rlnn.networks.class_paths import path_of

#: The allowlist of classes that a file may name. Their arguments cannot name other code.
BUILT_IN_GNNS = re.compile(
    r"torch_geometric\.nn(\.models(\.basic_gnn)?)?\.(GCN|GraphSAGE|GIN|GAT|EdgeCNN)"
)


def unread(module: Any) -> set[str]:
    """The inputs that a module declares and then ignores."""
    if not hasattr(module, "supports_edge_weight") or not hasattr(module, "convs"):
        return set()
    reads = {
        "edge_weight": module.supports_edge_weight,
        "edge_attr": getattr(module.convs[0], "edge_dim", None) == 1,
    }
    return {name for name, is_read in reads.items() if not is_read}


def has_normalised_gcn(module: nn.Module) -> bool:
    """GCNConv takes the square root of each node's total weight, which must not be negative."""
    return any(type(part).__name__ == "GCNConv" and part.normalize for part in module.modules())


def likely_arguments(module: Any) -> dict[str, Any] | None:
    """Guess a built-in GNN's arguments. Those that it passed on to its layers are missed."""
    if not BUILT_IN_GNNS.fullmatch(path_of(module)):
        return None
    names = "in_channels", "hidden_channels", "num_layers", "out_channels", "act_first", "norm"
    activation = None if module.act is None else type(module.act).__name__
    others = {"dropout": module.dropout.p, "act": activation, "jk": module.jk_mode}
    return {name: getattr(module, name) for name in names} | others


def takes_a_matrix(module: Any) -> bool:
    """Whether a sparse matrix in place of `edge_index` gives the same logits."""
    return bool(BUILT_IN_GNNS.fullmatch(path_of(module))) and all(
        type(layer).__name__ in ("SAGEConv", "GINConv") and layer.aggr in ("mean", "add", "sum")
        for layer in module.convs
    )


def matrix_is_faster(matrix: EdgeMatrix) -> bool:
    """A sparse product avoids a message for each arc, but supports neither ONNX nor autocast."""
    on_cpu = matrix.values.device.type == "cpu" and not torch.is_autocast_enabled("cpu")
    return on_cpu and isinstance(matrix, PackedMatrix)


def adjacency_of_copies(matrix: EdgeMatrix, copies: int) -> Tensor:
    """The block-diagonal adjacency in CSR form. An energy's arcs are already sorted by row."""
    rows, columns = matrix.edge_index.int()
    nodes, arcs = matrix.nodes, len(rows)
    kind = torch.int32 if copies * max(nodes, arcs) < 2**31 else torch.int64
    copy = torch.arange(copies, dtype=kind)[:, None]
    ends = torch.searchsorted(rows, torch.arange(nodes, dtype=kind), right=True).to(kind)
    starts = torch.cat([ends.new_zeros(1), (ends + arcs * copy).flatten()])
    entries = (columns + nodes * copy).flatten(), torch.ones(copies * arcs)
    with warnings.catch_warnings(action="ignore"):  # torch warns that sparse tensors are in beta
        return torch.sparse_csr_tensor(starts, *entries, (copies * nodes,) * 2)
