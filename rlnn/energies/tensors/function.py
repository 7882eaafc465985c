"""A torch function of bits as an energy on one device."""

from dataclasses import dataclass, field
from typing import Self

import torch
from torch import Tensor

from rlnn.base.errors import InputError
from rlnn.energies.function import FunctionEnergy
from rlnn.energies.quadratic import Energy
from rlnn.energies.tensors.interface import Evaluation
from rlnn.energies.tensors.quadratic import TorchEnergy

#: The default temperature, as a share of a typical drop.
TEMPERATURE_SHARE = 0.15


@dataclass(frozen=True, eq=False)
class TorchFunction(TorchEnergy):
    """`linear` and `coupling` are the graph's weights, which only a network reads."""

    function: FunctionEnergy
    #: The last states and their gradient. A network asks for it right after the loop scored them.
    last: list[Tensor] = field(default_factory=list)

    @classmethod
    def of_function(cls, function: FunctionEnergy, device: torch.device | str) -> Self:
        function.device, graph = torch.device(device), function.graph
        shown = TorchEnergy.of(Energy(graph.node_weights, graph.adjacency), device).in_own_units()
        return cls(shown.linear, shown.coupling, shown.uniform, function)

    def in_own_units(self) -> Self:
        return self

    def evaluate(self, states: Tensor) -> Evaluation:
        values, gradient = self.function.differentiate(states.T)
        if gradient is None:
            return Evaluation(values, None)
        self.last[:] = states, gradient.T
        return Evaluation(values, (2 * states - 1) * gradient.T)

    def gradient(self, states: Tensor) -> Tensor:
        """It is zero for a function that has none."""
        if self.function.has_gradient and not (self.last and self.last[0] is states):
            self.evaluate(states)
        return self.last[1] if self.function.has_gradient else torch.zeros_like(states)

    def value(self, states: Tensor, gradient: Tensor | None = None) -> Tensor:
        if states.requires_grad and self.function.differentiate(states.T[:1])[1] is None:
            raise InputError("the function has no gradient, so train with model.loss: reinforce")
        return self.function(states.T)

    def default_temperature(self) -> float:
        generator = torch.Generator().manual_seed(0)
        states = torch.rand(self.variables, 4, generator=generator).round().to(self.linear)
        sizes = self.gradient(states).abs()
        if not sizes.any():  # a product of many bits is flat at most corners, but not between them
            sizes = self.gradient(states / 2 + 0.25).abs()
        return TEMPERATURE_SHARE * (float(sizes[sizes > 0].mean()) if sizes.any() else 1.0)
