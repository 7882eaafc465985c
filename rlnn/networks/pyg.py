"""What is known of PyG's ready-made models. None of it imports PyG, which takes seconds."""

import re
import warnings
from typing import Any

import torch
from torch import Tensor, nn

from rlnn.energies.tensors.matrix import EdgeMatrix, PackedMatrix

#: A stored model may name these: their arguments can only choose among torch's and PyG's layers.
PLAIN_MODELS = re.compile(
    r"torch_geometric\.nn(\.models(\.basic_gnn)?)?\.(GCN|GraphSAGE|GIN|GAT|EdgeCNN)"
)


def class_path(instance: object) -> str:
    return f"{type(instance).__module__}.{type(instance).__qualname__}"


def unread(model: Any) -> set[str]:
    """The inputs that a model declares and then ignores."""
    if not hasattr(model, "supports_edge_weight") or not hasattr(model, "convs"):
        return set()
    reads = {
        "edge_weight": model.supports_edge_weight,
        "edge_attr": getattr(model.convs[0], "edge_dim", None) == 1,
    }
    return {name for name, is_read in reads.items() if not is_read}


def has_normalised_gcn(model: nn.Module) -> bool:
    """GCNConv takes the square root of each node's total weight, which must not be negative."""
    return any(type(part).__name__ == "GCNConv" and part.normalize for part in model.modules())


def likely_arguments(model: Any) -> dict[str, Any] | None:
    """Those that would build a plain model again, unless it was given some for its layers."""
    if not PLAIN_MODELS.fullmatch(class_path(model)):
        return None
    names = "in_channels", "hidden_channels", "num_layers", "out_channels", "act_first", "norm"
    activation = None if model.act is None else type(model.act).__name__
    others = {"dropout": model.dropout.p, "act": activation, "jk": model.jk_mode}
    return {name: getattr(model, name) for name in names} | others


def takes_a_matrix(model: Any) -> bool:
    """Whether a sparse matrix in place of `edge_index` gives the same logits."""
    return bool(PLAIN_MODELS.fullmatch(class_path(model))) and all(
        type(layer).__name__ in ("SAGEConv", "GINConv") and layer.aggr in ("mean", "add", "sum")
        for layer in model.convs
    )


def matrix_is_faster(matrix: EdgeMatrix) -> bool:
    """It spares a message for each arc. ONNX cannot express it, nor can half precision."""
    on_cpu = matrix.values.device.type == "cpu" and not torch.is_autocast_enabled("cpu")
    return on_cpu and isinstance(matrix, PackedMatrix)


def adjacency_of_copies(matrix: EdgeMatrix, copies: int) -> Tensor:
    """In compressed rows. An energy's arcs are sorted by row already."""
    rows, columns = matrix.edge_index.int()
    nodes, arcs = matrix.nodes, len(rows)
    kind = torch.int32 if copies * max(nodes, arcs) < 2**31 else torch.int64
    copy = torch.arange(copies, dtype=kind)[:, None]
    ends = torch.searchsorted(rows, torch.arange(nodes, dtype=kind), right=True).to(kind)
    starts = torch.cat([ends.new_zeros(1), (ends + arcs * copy).flatten()])
    entries = (columns + nodes * copy).flatten(), torch.ones(copies * arcs)
    with warnings.catch_warnings(action="ignore"):  # that sparse tensors are in beta
        return torch.sparse_csr_tensor(starts, *entries, (copies * nodes,) * 2)
