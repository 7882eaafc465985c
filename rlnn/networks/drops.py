"""The network that predicts Δ for an objective that can only be called."""

import inspect
import json
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import torch
from scipy import sparse
from torch import Tensor, nn
from torch.nn import functional

from rlnn.base.errors import InputError, require_choice, require_count
from rlnn.graphs.graph import Graph
from rlnn.networks.class_paths import import_class, path_of
from rlnn.networks.drop_kernels import GROUP, sparse_product
from rlnn.networks.exported import Trusted, permitted
from rlnn.networks.network import Network
from rlnn.networks.stored import StoredWeights, plain_values, refusing_damage
from rlnn.networks.structure import FEATURES, Structure, in_mean_units, moments

NAME = "drops"
#: The channels of a message are shared equally among so many ways to aggregate it.
AGGREGATIONS = 4
#: Weights of order 1 then span the range of drops that the loss asks for.
OUTPUT_GAIN = 3
#: For a network that has not been validated, or whose file holds no score.
UNKNOWN_SCORE = 0.85


class Prepared(NamedTuple):
    """What the network needs of one graph, for all states."""

    structure: Structure
    edges: list[Tensor]


class DropNetwork(nn.Module):
    """Predicts how far the energy falls if each node alone flips, in units of its own.

    `module` maps the features of the nodes to their worth: the fall if the node is chosen and not
    unchosen. It is a `MessagePassing`, or any module that takes `(x, edge_index)`.
    """

    mean: Tensor
    scale: Tensor
    #: The last `val/score`, which tells a search how far it can rely on the network.
    score: Tensor

    def __init__(self, given: str | Mapping[str, Any] | nn.Module, node_features: int) -> None:
        super().__init__()
        self.node_features, inputs = node_features, len(FEATURES) + node_features
        self.module, self.spec = _build(given, inputs)
        self.register_buffer("mean", torch.zeros(inputs))
        self.register_buffer("scale", torch.ones(inputs))
        self.register_buffer("score", torch.tensor(UNKNOWN_SCORE))
        self.register_load_state_dict_pre_hook(_add_missing_score)
        self._takes_weights = "edge_weight" in inspect.signature(self.module.forward).parameters

    sampling = Network.sampling

    def standardize(self, features: np.ndarray) -> None:
        """Learn the mean and the scale of each input from rows of `Structure.features`."""
        for buffer, values in zip((self.mean, self.scale), moments(features), strict=True):
            buffer.copy_(torch.from_numpy(values))

    def prepare(self, graph: Graph) -> Prepared:
        if (count := count_features(graph)) != self.node_features:
            raise InputError(
                f"the network takes {self.node_features} features for each node, and this graph "
                f"has {count}"
            )
        if isinstance(self.module, MessagePassing):
            arrays = MessagePassing.operators(graph)
        else:
            edges = graph.successors.tocoo()
            arrays = [np.array(edges.coords, np.int64), in_mean_units(edges.data).astype("f")]
        return Prepared(Structure(graph), [torch.from_numpy(array) for array in arrays])

    def forward(self, graphs: Sequence[Prepared], features: Sequence[np.ndarray]) -> Tensor:
        """The drops of several graphs end to end, each at the state that its `features` show."""
        raw = torch.from_numpy(np.concatenate(features)).to(self.mean.device)
        x, is_chosen = (raw - self.mean) / self.scale, raw[:, 0] > 0
        if isinstance(self.module, MessagePassing):
            worth = self.module(x, is_chosen, [graph.edges for graph in graphs])
        else:
            worth = self._call_own(x, graphs)
        return OUTPUT_GAIN * torch.where(is_chosen, -worth, worth).float()

    def _call_own(self, x: Tensor, graphs: Sequence[Prepared]) -> Tensor:
        starts = np.cumsum([0, *(graph.structure.graph.nodes for graph in graphs)]).tolist()
        index = torch.cat([one.edges[0] + at for one, at in zip(graphs, starts, strict=False)], 1)
        weights = torch.cat([graph.edges[1] for graph in graphs]).to(x.device)
        name, rows = type(self.module).__name__, len(x)
        try:
            named = {"edge_weight": weights} if self._takes_weights else {}
            worth = self.module(x, index.to(x.device), **named)
        except (RuntimeError, TypeError) as error:
            raise InputError(
                f"{name} must take (x, edge_index), where x has {x.shape[1]} columns: {error}"
            ) from error
        if not (isinstance(worth, Tensor) and worth.shape in ((rows,), (rows, 1))):
            raise InputError(f"{name} must return one number for each node")
        return worth.reshape(rows)


class MessagePassing(nn.Module):
    """Residual layers. Each sums, averages, and weighs along and against the edges' direction."""

    def __init__(self, in_channels: int, width: int = 32, layers: int = 3) -> None:
        super().__init__()
        require_count("network.layers", layers, least=0)
        require_count("network.width", width)
        if width % AGGREGATIONS:
            raise InputError(f"network.width must be a multiple of {AGGREGATIONS}, not {width}")
        self.embed = nn.Linear(in_channels, width)
        self.send = nn.ModuleList(nn.Linear(width, width) for _ in range(layers))
        self.keep = nn.ModuleList(nn.Linear(width, width) for _ in range(layers))
        self.receive: Any = nn.ModuleList(nn.Linear(width, width, False) for _ in range(layers))
        self.head = nn.Sequential(nn.Linear(width, width), nn.ReLU(True), nn.Linear(width, 2))

    @staticmethod
    def operators(graph: Graph) -> list[np.ndarray]:
        """All aggregations as one CSR matrix with interleaved rows, and then its transpose."""
        links, degrees = graph.on_arcs(1), np.maximum(graph.degrees, 1)
        weighted = graph.successors / (abs(graph.successors).sum() / max(graph.nodes, 1) or 1)
        parts = links / max(links.nnz / max(graph.nodes, 1), 1), links / degrees[:, None]
        places = zip((*parts, weighted, weighted.T), np.eye(AGGREGATIONS), strict=True)
        matrix: Any = sum(sparse.kron(part, sparse.diags_array(at), "csr") for part, at in places)
        matrix.eliminate_zeros()
        return [
            array.astype(kind)
            for one in (matrix, matrix.T.tocsr())
            for array, kind in ((one.indptr[:-1], "i"), (one.indices, "i"), (one.data, "f"))
        ]

    def forward(self, x: Tensor, is_chosen: Tensor, operators: Sequence[list[Tensor]]) -> Tensor:
        matrix = _block_diagonal([parts[:3] for parts in operators], x.device)
        transposed = [parts[3:] for parts in operators] if torch.is_grad_enabled() else []
        transpose = transposed and _block_diagonal(transposed, x.device)
        hidden = self.embed(x)
        for send, keep, receive in zip(self.send, self.keep, self.receive, strict=True):
            received = _SparseProduct.apply(send(hidden).relu_().float(), matrix, transpose)
            hidden = hidden + torch.addmm(keep(hidden), received, receive.weight).relu_()
        if_chosen, if_unchosen = self.head(hidden).unbind(1)
        return torch.where(is_chosen, if_chosen, if_unchosen)


class _SparseProduct(torch.autograd.Function):
    """Torch's own backward pass would transpose the matrix each time, which is far slower."""

    @staticmethod
    def forward(context: Any, values: Tensor, matrix: list[Tensor], transpose: Any) -> Tensor:
        context.transpose = transpose
        return _product(matrix, values)

    @staticmethod
    def backward(context: Any, *gradients: Tensor) -> tuple[Tensor, None, None]:
        return _product(context.transpose, gradients[0]), None, None


def _product(matrix: list[Tensor], values: Tensor) -> Tensor:
    (starts, columns, weights), rows = matrix, values.detach().reshape(len(matrix[0]), -1)
    if rows.is_cpu and rows.shape[1] == GROUP:
        sums = rows.new_empty(rows.shape)
        sparse_product(*(one.numpy() for one in (*matrix, rows.contiguous(), sums)))
        return sums.view(values.shape)
    sums = functional.embedding_bag(columns, rows, starts, mode="sum", per_sample_weights=weights)
    return sums.view(values.shape)


def _block_diagonal(matrices: list[list[Tensor]], device: torch.device) -> list[Tensor]:
    if len(matrices) == 1:
        return [part.to(device) for part in matrices[0]]
    shifted, rows, entries = [], 0, 0
    for starts, columns, weights in matrices:
        shifted.append((starts + entries, columns + rows, weights))
        rows, entries = rows + len(starts), entries + len(columns)
    return [torch.cat(parts).to(device) for parts in zip(*shifted, strict=True)]


def _add_missing_score(_: nn.Module, weights: dict[str, Tensor], prefix: str, *__: Any) -> None:
    weights.setdefault(f"{prefix}score", torch.tensor(UNKNOWN_SCORE))


def count_features(graph: Graph) -> int:
    return 0 if graph.features is None else graph.features.shape[1]


def _build(given: Any, inputs: int) -> tuple[nn.Module, dict[str, Any]]:
    """The module, and the plain dict from which it can be built again."""
    if isinstance(given, nn.Module):
        return given, {"class_path": path_of(given), "init_args": None}
    if isinstance(given, str):
        given = {"class_path" if "." in given else "name": given}
    spec = plain_values(given)
    if "class_path" in spec:
        kind = import_class("network.class_path", spec["class_path"], nn.Module)
        arguments = spec["init_args"] = spec.get("init_args") or {}
    else:
        require_choice("network for a black box", spec.setdefault("name", NAME), [NAME])
        kind, arguments = MessagePassing, {key: spec[key] for key in spec if key != "name"}
    if "in_channels" in inspect.signature(kind).parameters:
        arguments = {**arguments, "in_channels": inputs}
    try:
        return kind(**arguments), spec
    except TypeError as error:
        raise InputError(f"cannot build the network {kind.__name__}: {error}") from None


def holds_drops(stored: StoredWeights) -> bool:
    return "node_features" in json.loads(stored.description["architecture"])


def restore_drops(stored: StoredWeights, source: object, trusted: Trusted = None) -> DropNetwork:
    """`source` names the file in messages."""
    if not holds_drops(stored):
        raise InputError(f"{source} was not trained by fit --config black-box")
    with refusing_damage(source), torch.random.fork_rng(devices=[]):
        spec = json.loads(stored.description["architecture"])
        node_features = spec.pop("node_features")
        network = DropNetwork(permitted(spec, trusted), node_features)
        network.load_state_dict({name: torch.tensor(one) for name, one in stored.weights.items()})
    return network.eval()
