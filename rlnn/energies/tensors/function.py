"""A function as the torch engine's energy, and RLSA's settings for one."""

from dataclasses import dataclass, field
from typing import Any, Self

import torch
from torch import Tensor

from rlnn.base.errors import InputError
from rlnn.energies.function import FunctionEnergy
from rlnn.energies.quadratic import Energy
from rlnn.energies.tensors.quadratic import TorchEnergy
from rlnn.samplers.settings import Settings

# A function's call costs much the same for one chain as for some dozens.
CHAINS = 32
# The default τ₀ in typical gradients, and d as a share of the variables.
HEAT, MOVING_SHARE = 0.15, 0.05


@dataclass(frozen=True, eq=False)
class TorchFunction(TorchEnergy):
    """`linear` and `coupling` are the graph's weights, for a network. A missing gradient is 0."""

    function: FunctionEnergy
    #: The last states that were differentiated, and their H, which spares a second call.
    last: list[Tensor] = field(default_factory=list)

    @classmethod
    def on(cls, function: FunctionEnergy, device: torch.device | str) -> Self:
        function.device, graph = torch.device(device), function.graph
        shown = TorchEnergy.of(Energy(graph.node_weights, graph.adjacency), device).in_own_units()
        return cls(shown.linear, shown.coupling, shown.uniform, function)

    def in_own_units(self) -> Self:
        return self

    def gradient(self, states: Tensor) -> Tensor:
        if not (self.last and self.last[0] is states):
            if not self.function.has_gradient:
                return torch.zeros_like(states)
            values, gradient = self.function.differentiate(states.T)
            self.last[:] = (
                states,
                values,
                torch.zeros_like(states) if gradient is None else gradient.T,
            )
        return self.last[2]

    def value(self, states: Tensor, gradient: Tensor | None = None) -> Tensor:
        if states.requires_grad:
            if self.function.differentiate(states.T[:1])[1] is None:
                raise InputError(
                    "the function has no gradient, so train with model.loss: reinforce"
                )
        elif self.last and self.last[0] is states:
            return self.last[1]
        return self.function(states.T)


def settings_for(energy: TorchFunction, **given: Any) -> Settings:
    """Settings that suit the function, but for those of `given` that are not None."""
    nodes, generator = len(energy.linear), torch.Generator().manual_seed(0)
    states = torch.rand(nodes, 4, generator=generator).round().to(energy.linear)
    sizes = energy.gradient(states).abs()
    if not sizes.any() and nodes:  # as for a product of many bits, which may slope in between
        sizes = energy.gradient(states / 2 + 0.25).abs()
    if not energy.function.has_gradient:
        raise InputError(
            "RLSA needs a gradient, and the function has none; train RLNN with reinforce"
        )
    typical = float(sizes[sizes > 0].mean()) if sizes.any() else 1.0
    flips = max(2, round(MOVING_SHARE * nodes))
    usual: dict[str, Any] = {
        "chains": CHAINS,
        "steps": None,
        "flips": flips,
        "temperature": HEAT * typical,
    }
    return Settings(**usual | {key: value for key, value in given.items() if value is not None})


def on_device(energy: Any, device: torch.device | str) -> TorchEnergy:
    """For either kind of energy on bits."""
    if isinstance(energy, FunctionEnergy):
        return TorchFunction.on(energy, device)
    return TorchEnergy.of(energy, device)
