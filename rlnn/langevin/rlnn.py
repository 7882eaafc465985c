"""RLNN: the shared loop, with a network as its proposal. `training/` has its Algorithm 2."""

import torch
from torch import Tensor

from rlnn.base.run import Run, Samples
from rlnn.langevin.network import Network
from rlnn.langevin.torch_energy import TorchEnergy
from rlnn.langevin.torch_engine import search, usable_device
from rlnn.problems import Problem


def run_rlnn(
    network: Network, problem: Problem, chains: int, steps: int | None, run: Run, device: str
) -> Samples:
    """Sample with `network`, which moves to `device`. Without `steps`, the run's clock ends it."""
    target = usable_device(device)
    energy = TorchEnergy.of(problem.energy, target)
    return search(energy, NetworkProposal(network.to(target), energy), chains, steps, run)


class NetworkProposal:
    """The proposal for one walk on one graph. It carries the chains' traces from step to step."""

    def __init__(self, network: Network, energy: TorchEnergy) -> None:
        self.network = network
        self.prepared = network.prepare(energy)
        #: The trace that goes with the next states, once a step has been taken.
        self.trace: Tensor | None = None

    def __call__(self, states: Tensor, gradient: Tensor, time: float) -> Tensor:
        trace = states if self.trace is None else self.trace
        times = states.new_full(states.shape[1:], time)
        if self.network.half_precision and _has_fast_halves(states.device):
            with torch.autocast(states.device.type):
                logits = self.network(self.prepared, states, trace, times)
        else:
            logits = self.network(self.prepared, states, trace, times)
        self.trace = self.network.remember(trace, states)
        return logits.float().sigmoid()


def _has_fast_halves(device: torch.device) -> bool:
    """float16 on a GPU, as in the paper, or bfloat16 on a CPU with instructions for it."""
    if device.type == "cpu":
        return torch.cpu._is_avx512_bf16_supported()
    return device.type == "cuda"
