"""RLNN: a network proposes each step. `training/` has the paper's Algorithm 2, which trains it."""

from contextlib import nullcontext
from typing import Any, NamedTuple

import torch
from torch import Tensor

from rlnn.energies.tensors.interface import Generator, TensorEnergy
from rlnn.networks.network import Network, logits_and_trace
from rlnn.samplers.sampler import Sampler


class Memory(NamedTuple):
    #: What the network computed once for this instance.
    prepared: Any
    #: What the network remembers of each chain's earlier states.
    trace: Tensor


class RLNN(Sampler):
    """A network that gains from half precision runs in `half`, if that is given."""

    def __init__(self, network: Network, half: torch.dtype | None = None) -> None:
        self.network = network
        self.half = half if network.half_precision else None

    def begin(self, energy: TensorEnergy, states: Tensor, generator: Generator) -> Any:
        # A network's own products with the energy are part of its cost, and are not evaluations.
        prepared = self.network.prepare(getattr(energy, "uncounted", energy))
        return Memory(prepared, self.network.first_trace(energy.encode(states)))

    def step(
        self, energy: TensorEnergy, states: Tensor, memory: Any, time: float, generator: Generator
    ) -> tuple[Tensor, Memory]:
        encoded, times = energy.encode(states), states.new_full(states.shape[1:], time)
        with torch.autocast(states.device.type, self.half) if self.half else nullcontext():
            logits, trace = logits_and_trace(
                self.network, memory.prepared, encoded, memory.trace, times
            )
        memory = memory._replace(
            trace=trace.to(states.dtype) if trace.dtype == self.half else trace
        )
        return energy.proposal(encoded, logits.float()).sample(generator), memory


def fastest_half(device: torch.device) -> torch.dtype | None:
    """float16 on a GPU, as in the paper, or bfloat16 on a CPU with instructions for it."""
    if device.type == "cpu" and torch.cpu._is_avx512_bf16_supported():
        return torch.bfloat16
    return torch.float16 if device.type == "cuda" else None
