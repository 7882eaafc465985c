"""The paper's network: a residual GCN that sees the state and the graph's edges, and no more."""

import torch
from torch import Tensor, nn
from torch_geometric.nn import GCNConv
from torch_geometric.nn.conv.gcn_conv import gcn_norm

from rlnn.base.errors import require_count
from rlnn.energies.tensors.matrix import EdgeMatrix
from rlnn.energies.tensors.quadratic import TorchEnergy
from rlnn.networks.network import Network

# About logit(d/n) on the paper's graphs, so that training starts near d flips a step.
FIRST_LOGIT = -4.0


class GCN(Network):
    """H ← ReLU(U H + V D^-½ Â D^-½ H) + H in each layer, between two linear maps."""

    half_precision = True
    sees_weights = False

    def __init__(self, layers: int = 5, width: int = 128) -> None:
        super().__init__()
        require_count("network.layers", layers)
        require_count("network.width", width)
        self.embed = nn.Linear(1, width)
        self.own = nn.ModuleList(nn.Linear(width, width, bias=False) for _ in range(layers))
        self.neighbours = nn.ModuleList(SharedGraphConv(width) for _ in range(layers))
        self.readout = nn.Linear(width, 1)
        nn.init.zeros_(self.readout.weight)
        nn.init.constant_(self.readout.bias, FIRST_LOGIT)

    def prepare(self, energy: TorchEnergy) -> EdgeMatrix:
        """D^-½ Â D^-½, where Â holds the coupled pairs and a loop at each node."""
        matrix = energy.coupling
        loops = torch.arange(matrix.nodes, device=matrix.edge_index.device).expand(2, -1)
        with_loops = torch.cat([matrix.edge_index, loops], dim=1)
        return matrix.with_entries(*gcn_norm(with_loops, None, matrix.nodes, add_self_loops=False))

    def forward(self, prepared: EdgeMatrix, states: Tensor, trace: Tensor, time: Tensor) -> Tensor:
        hidden = self.embed(states[..., None].to(self.embed.weight.dtype))
        for own, neighbours in zip(self.own, self.neighbours, strict=True):
            hidden = own(hidden).add_(neighbours(hidden, prepared)).relu_() + hidden
        return self.readout(hidden).squeeze(-1)


class SharedGraphConv(GCNConv):
    """GCNConv on activations laid out (nodes, chains, width), with an adjacency normalised before.

    One product then serves all chains, where a batch of graph copies makes a message for each
    edge of each copy.
    """

    def __init__(self, width: int) -> None:
        super().__init__(width, width, normalize=False, bias=False)

    def forward(self, hidden: Tensor, adjacency: EdgeMatrix) -> Tensor:
        return adjacency @ self.lin(hidden)
