"""RLNN: the shared loop, with a network as its proposal. `training/` has its Algorithm 2."""

import copy
import warnings

import numpy as np
import torch
from torch import Tensor

from rlnn.base.errors import InputError, InputWarning
from rlnn.base.run import Run, Samples
from rlnn.energies.tensors import function as torch_function
from rlnn.energies.tensors.quadratic import TorchEnergy
from rlnn.networks.network import Network
from rlnn.problems import Energy, Problem
from rlnn.problems.constrained import ConstrainedProblem
from rlnn.samplers.loop import search, usable_device, warm_up

# Up to this many bits in all chains, a small network's threads would only wait for one another.
FEW_BITS = 8192


def run_rlnn(
    network: Network, problem: Problem, chains: int, steps: int | None, run: Run, device: str
) -> Samples:
    """Sample with `network`, which is left as it was. Without `steps`, the run's clock ends it."""
    target = usable_device(device)
    if network.device != target:
        network = copy.deepcopy(network).to(target)
    warn_of_unseen_weights(network, problem.energy)

    is_light = network.is_small and chains * problem.energy.nodes <= FEW_BITS

    def sample(energy: Energy, steps: int | None, run: Run) -> Samples:
        on_device = torch_function.on_device(energy, target)
        propose = NetworkProposal(network, on_device, _fast_half(target))
        return search(on_device, propose, chains, steps, run, 1 if is_light else None)

    with network.sampling():
        warm_up(sample, run)
        return sample(problem.energy, steps, run)


class NetworkProposal:
    """The proposal for one walk. It carries the chains' traces from step to step.

    A network that gains from half precision runs in `half`, if that is given.
    """

    def __init__(
        self, network: Network, energy: TorchEnergy, half: torch.dtype | None = None
    ) -> None:
        self.network = network
        self.prepared = network.prepare(energy)
        self.half = half if network.half_precision else None
        #: The trace that goes with the next states, once a step has been taken.
        self.trace: Tensor | None = None

    def __call__(self, states: Tensor, gradient: Tensor, time: float) -> Tensor:
        trace = states if self.trace is None else self.trace
        times = states.new_full(states.shape[1:], time)
        if self.half:
            with torch.autocast(states.device.type, self.half):
                logits = self.network(self.prepared, states, trace, times)
        else:
            logits = self.network(self.prepared, states, trace, times)
        self.trace = self.network.remember(trace, states)
        return logits.float().sigmoid()


def require_suited(network: Network, problem: type[Problem]) -> None:
    has_model = issubclass(problem, ConstrainedProblem)
    if has_model != getattr(network, "takes_models", False):
        advice = "use the network choices" if has_model else "it is for problems with a Model"
        raise InputError(f"{network.title} does not suit {problem.name}; {advice}")


def warn_of_unseen_weights(network: Network, energy: Energy) -> None:
    if network.sees_weights or not isinstance(energy, Energy):
        return
    # A cut's linear terms differ too, but follow from the edges.
    beyond_edges = energy.linear + energy.coupling.sum(axis=1) / 2
    if _differ(energy.coupling.data) or (_differ(energy.linear) and _differ(beyond_edges)):
        message = (
            f"{network.title} sees no weights, so it proposes flips as if the graph had none; "
            "the guided network takes them"
        )
        warnings.warn(message, InputWarning, stacklevel=1)


def _differ(values: np.ndarray) -> bool:
    return not np.allclose(values, values[:1], atol=0)


def _fast_half(device: torch.device) -> torch.dtype | None:
    """float16 on a GPU, as in the paper, or bfloat16 on a CPU with instructions for it."""
    if device.type == "cpu" and torch.cpu._is_avx512_bf16_supported():
        return torch.bfloat16
    return torch.float16 if device.type == "cuda" else None
