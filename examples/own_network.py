"""A network of your own: any module from (x, edge_index) to a logit for each node.

python -m rlnn fit --config quickstart --model.network examples.own_network.Gated
"""

from torch import Tensor, nn
from torch_geometric.nn import GraphConv


class Gated(nn.Module):
    """Each node decides how much to heed the mean of its neighbours."""

    def __init__(self, width: int = 16, layers: int = 2) -> None:
        super().__init__()
        self.embed = nn.LazyLinear(width)  # sized by rlnn's first call
        self.gates = nn.ModuleList(nn.Linear(width, width) for _ in range(layers))
        self.convs = nn.ModuleList(GraphConv(width, width, aggr="mean") for _ in range(layers))
        self.readout = nn.Linear(width, 1)

    def forward(self, x: Tensor, edge_index: Tensor, edge_weight: Tensor) -> Tensor:
        hidden = self.embed(x).relu()
        for gate, conv in zip(self.gates, self.convs, strict=True):
            hidden = hidden + gate(hidden).sigmoid() * conv(hidden, edge_index, edge_weight).relu()
        return self.readout(hidden)
