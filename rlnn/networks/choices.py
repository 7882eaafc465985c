"""The guided network's counterpart for a `Model`: a logit for each value of each variable.

It treats all values alike, so one network serves any number of colours.
"""

import torch
from torch import Tensor, nn

from rlnn.base.errors import InputError, require_count
from rlnn.energies.tensors.constrained import TorchModel
from rlnn.energies.tensors.interface import NEVER
from rlnn.networks.guided import LARGEST_DROP, LOGIT_GAIN, ChannelLinear, squash
from rlnn.networks.network import Network

FEATURES = 8


class ChoiceNetwork(Network):
    """States, traces and logits are (variables, values, chains). Keeping a value has a logit too.

    Each layer proposes a trial step, and passes on how the other variables' trial steps would
    change the drops.

    Args:
        layers: Trial steps.
        width: Channels for each value.
        memory: The share of the trace that a step keeps.
    """

    takes_models = True

    def __init__(self, layers: int = 2, width: int = 12, memory: float = 0.8) -> None:
        super().__init__()
        require_count("network.layers", layers)
        require_count("network.width", width)
        if not isinstance(memory, int | float) or not 0 <= memory < 1:
            raise InputError(f"network.memory must be at least 0 and below 1, not {memory!r}")
        self.memory = memory
        self.embed = ChannelLinear(FEATURES, width)
        self.mixers = nn.ModuleList(ChannelLinear(width + 3, width) for _ in range(layers))
        self.heads = nn.ModuleList(ValueLogits(width) for _ in range(layers + 1))

    def forward(self, energy: TorchModel, states: Tensor, trace: Tensor, time: Tensor) -> Tensor:
        def drops_at(others: Tensor) -> Tensor:
            drops = energy.value_drops(states, energy.measure(others)[1]) / energy.unit
            return drops.clamp(-LARGEST_DROP, LARGEST_DROP)

        drops = drops_at(states)
        best = torch.where(energy.allowed & (states == 0), drops, -LARGEST_DROP).amax(
            1, keepdim=True
        )
        settled = (states * trace).sum(dim=1, keepdim=True)
        features = [states, trace, settled, squash(drops), squash(best), squash(drops - best)]
        features += [best.mean(dim=0).tanh(), 2 * time - 1]
        hidden = self.embed(torch.stack(torch.broadcast_tensors(*features)).flatten(1)).relu()
        for mixer, head in zip(self.mixers, self.heads, strict=False):
            trial = head(hidden, drops, states, energy.allowed).softmax(dim=1)
            change = drops_at(trial) - drops
            staying = (trial * states).sum(dim=1, keepdim=True).expand_as(states)
            messages = torch.stack([squash(change), trial, staying]).flatten(1)
            hidden = hidden + mixer(torch.cat([hidden, messages])).relu()
        return self.heads[-1](hidden, drops, states, energy.allowed)

    def remember(self, trace: Tensor, states: Tensor) -> Tensor:
        return torch.lerp(states, trace, self.memory)


class ValueLogits(nn.Module):
    """A learned correction to a Langevin rule that at first leans towards staying."""

    def __init__(self, width: int) -> None:
        super().__init__()
        self.slope, self.staying = nn.Parameter(torch.ones(())), nn.Parameter(torch.ones(()))
        self.correction = ChannelLinear(width, 1)
        nn.init.normal_(self.correction.weight, std=0.2 / width**0.5)

    def forward(self, hidden: Tensor, drops: Tensor, states: Tensor, allowed: Tensor) -> Tensor:
        correction = self.correction(hidden).float().view_as(drops)
        logits = LOGIT_GAIN * (correction + self.slope * drops + self.staying * states)
        return torch.where(allowed, logits, NEVER)
