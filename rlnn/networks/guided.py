"""A small network that is guided by the energy's gradient, the time and the chain's trace.

Activations are laid out (channels, nodes × chains): with so few channels, that is the layout in
which the CPU's vector units are kept full.
"""

from typing import NamedTuple

import torch
from torch import Tensor, nn

from rlnn.base.errors import InputError, require_count
from rlnn.energies.tensors.quadratic import TorchEnergy
from rlnn.networks.constants import (
    FEATURES,
    INSTANCE_FEATURES,
    LARGEST_DROP,
    LOGIT_GAIN,
    NORM_FLOOR,
)
from rlnn.networks.network import Network

# The untrained network flips few bits. If it set all free nodes at once, the penalties would
# drive every probability to 0, where the sigmoid has no gradient to recover with.
FIRST_OFFSET = -2.0


class Prepared(NamedTuple):
    energy: TorchEnergy
    #: The inputs that no step changes, of shape (inputs, nodes, 1).
    node_features: Tensor


class GuidedNetwork(Network):
    """Each layer proposes trial flips, and learns how its neighbours' trials would change ∇H.

    So the only messages are products with J, which carry the problem's signs and weights, and
    all inputs are in units of a typical coupling.

    Args:
        layers: Rounds of trial flips.
        width: Channels for each node.
        trials: Trial flips in each round. A product with J costs in proportion.
        memory: The share of the trace that a step keeps.
        instance_features: Also show each node's density and bias, by which one network tells
            sparse sets, dense sets and cuts apart. A clique then looks exactly like an independent
            set of the complement.
    """

    def __init__(
        self,
        layers: int = 3,
        width: int = 16,
        trials: int = 4,
        memory: float = 0.8,
        instance_features: bool = False,
    ) -> None:
        super().__init__()
        for name, count in {"layers": layers, "width": width, "trials": trials}.items():
            require_count(f"network.{name}", count)
        if not isinstance(memory, int | float) or not 0 <= memory < 1:
            raise InputError(f"network.memory must be at least 0 and below 1, not {memory!r}")
        self.memory, self.instance_features = memory, instance_features
        self.embed = ChannelLinear(FEATURES + instance_features * INSTANCE_FEATURES, width)
        self.rounds = nn.ModuleList(Round(width, trials) for _ in range(layers))
        self.readout = FlipLogits(width, slopes=torch.ones(1), offset=FIRST_OFFSET)

    def prepare(self, energy: TorchEnergy) -> Prepared:
        energy = energy.in_own_units()
        if self.instance_features:
            degrees, *others = _instance_features(energy)
        else:
            degrees, others = (energy.coupling @ torch.ones_like(energy.linear)).abs(), []
        features = torch.stack([squash(energy.linear), energy.centred(degrees.log1p()), *others])
        return Prepared(energy, features[..., None])

    def forward(self, prepared: Prepared, states: Tensor, trace: Tensor, time: Tensor) -> Tensor:
        energy, states = prepared.energy, states.float()
        gradient, spins = energy.gradient(states), 2 * states - 1
        drops = spins * gradient
        near, far = squash(gradient), squash(gradient / 4)
        changed = 2 * (states - trace.float()).abs()
        features = [spins, near, far, spins * near, spins * far, changed, 2 * time.float() - 1]
        stacked = torch.stack(torch.broadcast_tensors(*features, *prepared.node_features))
        hidden = self.embed(stacked.flatten(1)).relu_()
        drops = drops.clamp(-LARGEST_DROP, LARGEST_DROP)
        for layer in self.rounds:
            hidden = layer(hidden, energy, spins, drops)
        return self.readout(hidden, drops)[0]

    def remember(self, trace: Tensor, states: Tensor) -> Tensor:
        return torch.lerp(states, trace, self.memory)


class Round(nn.Module):
    def __init__(self, width: int, trials: int) -> None:
        super().__init__()
        self.trials = FlipLogits(width, slopes=torch.linspace(0.5, 2, trials), offset=-0.25)
        self.own = ChannelLinear(width, width)
        self.neighbours = nn.Linear(trials, width, bias=False)

    def forward(self, hidden: Tensor, energy: TorchEnergy, spins: Tensor, drops: Tensor) -> Tensor:
        moves = self.trials(hidden, drops).sigmoid_() * -spins
        change = energy.couple(moves.transpose(0, 1).contiguous())
        messages = squash(change).transpose(0, 1).flatten(1)
        hidden = hidden + torch.addmm(self.own(hidden), self.neighbours.weight, messages).relu_()
        # Without this normalisation, deep stacks saturate.
        return hidden * (hidden.square().mean(dim=0) + NORM_FLOOR).rsqrt()


class FlipLogits(nn.Module):
    """Logits linear in the drops, plus a learned term, of shape (channels, nodes, chains)."""

    def __init__(self, width: int, slopes: Tensor, offset: float) -> None:
        super().__init__()
        self.slope = nn.Parameter(slopes.view(-1, 1, 1))
        self.correction = ChannelLinear(width, len(slopes))
        nn.init.normal_(self.correction.weight, std=0.2 / width**0.5)
        nn.init.constant_(self.correction.bias, offset)

    def forward(self, hidden: Tensor, drops: Tensor) -> Tensor:
        correction = self.correction(hidden).unflatten(1, drops.shape).float()
        return LOGIT_GAIN * torch.addcmul(correction, self.slope, drops)


class ChannelLinear(nn.Linear):
    """A linear map along the first axis."""

    def forward(self, input: Tensor) -> Tensor:
        return torch.addmm(self.bias[:, None], self.weight, input)


def _instance_features(energy: TorchEnergy) -> tuple[Tensor, ...]:
    """Each node's degree Σⱼ|Jᵢⱼ|, that degree as a share of the nodes, and its bias.

    The bias is the mean gradient over all states, as a share of the gradient's range. It is 0 in a
    cut, and near 1 in an independent set.
    """
    matrix, ones = energy.coupling, torch.ones_like(energy.linear[:, None])
    uniform, nodes = energy.spread(energy.uniform) * ones, energy.spread(energy.total(ones))
    at_arcs = uniform[matrix.edge_index[0], 0]
    beyond_uniform = (matrix.values + at_arcs).abs() - at_arcs.abs()
    degrees = matrix.with_entries(matrix.edge_index, beyond_uniform) @ ones
    degrees = (degrees + uniform.abs() * (nodes - 1)).clamp(min=0)
    bias = 2 * energy.gradient(ones / 2) / (degrees + 1)
    return degrees[:, 0], squash(degrees / nodes)[:, 0], squash(bias)[:, 0]


def squash(x: Tensor) -> Tensor:
    """Map into (−2, 2). This is several times cheaper than tanh or asinh on a CPU."""
    return 2 * x / (1 + x.abs())
