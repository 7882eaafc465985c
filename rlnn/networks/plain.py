"""Makes a network of any module that maps `(x, edge_index)` to a logit for each node."""

import inspect
from collections.abc import Sequence
from typing import Any, NamedTuple

import torch
from torch import Tensor, nn

from rlnn.base.errors import InputError
from rlnn.energies.tensors.quadratic import TorchEnergy
from rlnn.networks import pyg
from rlnn.networks.compiled import uncompiled
from rlnn.networks.constants import LOGIT_GAIN
from rlnn.networks.features import changing_features, checked_features, fixed_features
from rlnn.networks.network import Network
from rlnn.networks.skip import Skip

#: The share of the trace that a step keeps.
MEMORY = 0.8
OPTIONAL_INPUTS = ("edge_weight", "edge_attr", "batch", "batch_size")


class Prepared(NamedTuple):
    energy: TorchEnergy
    features: dict[str, Tensor]
    edge_weight: Tensor


class PlainNetwork(Network):
    """Each chain is a copy of the graph, and the module gets the copies as PyG batches them.

    An output y is the logit 4(y − 1). So an untrained module flips few bits, and weights of order 1
    span the ±10 that a sampler needs.
    """

    def __init__(self, module: nn.Module, features: Sequence[str] | None = None) -> None:
        super().__init__()
        self.module = module
        self.features = checked_features(features)
        parameters = inspect.signature(module.forward).parameters
        self.inputs = {name for name in OPTIONAL_INPUTS if name in parameters} - pyg.unread(module)
        weighted = self.inputs & {"edge_weight", "edge_attr"}
        self.sees_weights = bool(weighted or {"gradient", "drop"} & set(self.features))
        self._takes_matrix = pyg.takes_a_matrix(module)
        #: Whether the module gets the absolute values of the edge weights.
        self.unsigned = pyg.has_normalised_gcn(module)
        self.skip: Skip | None = None

    def add_skip(self) -> None:
        if self.skip is None:
            self.skip = Skip(self.features, self.feature_columns).to(self.device)

    def prepare(self, energy: TorchEnergy) -> Prepared:
        energy = energy.in_own_units()
        # For cliques, all pairs have a penalty that an edge cancels. Its weight is made positive.
        cancels = energy.spread(energy.uniform > 0) & torch.ones_like(energy.linear[:, None]).bool()
        rows, values = energy.coupling.edge_index[0], energy.coupling.values
        weights = values.abs() if self.unsigned else values.where(~cancels[rows, 0], -values)
        return Prepared(energy, fixed_features(energy), weights)

    def forward(self, prepared: Prepared, states: Tensor, trace: Tensor, time: Tensor) -> Tensor:
        nodes, chains = states.shape
        if not nodes:
            return states
        chain = states.float(), trace.float(), time.float()
        features = prepared.features | changing_features(self.features, prepared.energy, *chain)
        x = torch.stack([features[name].expand(nodes, chains).T for name in self.features], dim=-1)
        if self.feature_columns and (own := prepared.energy.features) is not None:
            x = torch.cat([x, own.expand(chains, -1, -1)], dim=-1)
        edges = self._edges(prepared.energy, chains)
        logits = self.module(x.flatten(0, 1), edges, **self._optional(prepared, chains))
        rows = nodes * chains
        if not (isinstance(logits, Tensor) and logits.shape in ((rows,), (rows, 1))):
            got = tuple(logits.shape) if isinstance(logits, Tensor) else type(logits).__name__
            raise InputError(
                f"{type(self.module).__name__} must return a logit for each node, in the shape "
                f"({rows},) or ({rows}, 1) for {rows} nodes, but returned {got}"
            )
        logits = logits.reshape(chains, nodes).T.float()
        if self.skip is not None:
            logits = self.skip(prepared.energy, x, logits)
        return LOGIT_GAIN * (logits - 1)

    def remember(self, trace: Tensor, states: Tensor) -> Tensor:
        return torch.lerp(states, trace, MEMORY)

    def _edges(self, energy: TorchEnergy, chains: int) -> Tensor:
        matrix = energy.coupling
        if self._takes_matrix and pyg.matrix_is_faster(matrix) and not self._is_compiled():
            return pyg.adjacency_of_copies(matrix, chains)
        starts = matrix.nodes * torch.arange(chains, device=matrix.edge_index.device)
        return (matrix.edge_index[:, None] + starts[:, None]).flatten(1)

    def _is_compiled(self) -> bool:
        return torch.compiler.is_compiling() or self.module is not uncompiled(self.module)

    def _optional(self, prepared: Prepared, chains: int) -> dict[str, Any]:
        energy, weights = prepared.energy, prepared.edge_weight
        graphs, copies = len(energy.sizes), torch.arange(chains, device=weights.device)
        makers = {
            "edge_weight": lambda: weights.repeat(chains),
            "edge_attr": lambda: weights.repeat(chains)[:, None],
            "batch": lambda: (energy.owner + graphs * copies[:, None]).flatten(),
            "batch_size": lambda: graphs * chains,
        }
        return {name: makers[name]() for name in self.inputs}
