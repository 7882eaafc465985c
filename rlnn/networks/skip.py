"""A skip connection around a plain module, from each node's own features to its logit."""

from collections.abc import Sequence

import torch
from torch import Tensor, nn

from rlnn.energies.tensors.quadratic import TorchEnergy

WIDTH = 16
#: Its output is scaled by this, so that it learns within a few hundred updates.
GAIN = 4.0


class Skip(nn.Module):
    """Layers that mix a node with many neighbours, as GCN's and GIN's do, lose its own features.

    This is one hidden layer on those features, and that layer's mean over the graph. It starts as
    a Langevin rule that flips few bits.
    """

    def __init__(self, features: Sequence[str], columns: int) -> None:
        """`columns` of the graph's own node features follow the named ones."""
        super().__init__()
        features = [*features, *[""] * columns]
        self.embed, self.own = nn.Linear(len(features), WIDTH), nn.Linear(WIDTH, 1)
        self.whole_graph = nn.Linear(WIDTH, 1, bias=False)
        self.direct = nn.Parameter(torch.tensor([0.5 * (name == "drop") for name in features]))
        for weight in *self.own.parameters(), self.whole_graph.weight:
            nn.init.zeros_(weight)

    def forward(self, energy: TorchEnergy, x: Tensor, outputs: Tensor) -> Tensor:
        """`x` is (chains, nodes, features), and the module's `outputs` are (nodes, chains)."""

        def mean(values: Tensor) -> Tensor:
            return values - energy.centred(values)

        hidden = self.embed(x).relu()
        own, shared = (layer(hidden)[..., 0].T.float() for layer in (self.own, self.whole_graph))
        # Layers that sum over neighbours give outputs so large that the sigmoid would saturate.
        bounded = outputs * (1 + mean(outputs.square())).rsqrt()
        return bounded + (x * self.direct).sum(dim=-1).T + GAIN * (own + mean(shared))
