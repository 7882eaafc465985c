"""The terms of the RLD loss. Each takes tensors of shape (nodes, states) and gives one a state."""

import torch
from torch import Tensor
from torch.nn import functional

from rlnn.langevin.torch_energy import TorchEnergy
from rlnn.langevin.torch_engine import flip


def mean_next_state(states: Tensor, logits: Tensor) -> Tensor:
    return states + logits.sigmoid() * (1 - 2 * states)


def erdos(energy: TorchEnergy, states: Tensor, logits: Tensor) -> Tensor:
    """E[H(x′)], exactly: H is multilinear and the flips are independent."""
    return energy.value(mean_next_state(states, logits))


def reinforce(
    energy: TorchEnergy, states: Tensor, logits: Tensor, generator: torch.Generator
) -> Tensor:
    """H at a sampled x′, whose gradient is (H(x′) − H(x))·∇log q(x′|x). H(x) is the baseline."""
    sampled = flip(states, logits.detach().sigmoid(), generator)
    log_q = functional.logsigmoid(torch.where(sampled != states, logits, -logits)).sum(dim=0)
    reached = energy.value(sampled)
    return reached + (reached - energy.value(states)) * (log_q - log_q.detach())


def entropy(logits: Tensor) -> Tensor:
    return (functional.softplus(logits) - logits * logits.sigmoid()).sum(dim=0)


def distance(mean: Tensor, trace: Tensor) -> Tensor:
    """E‖x′ − trace‖₁, for binary x′ with that `mean`."""
    return (trace + mean * (1 - 2 * trace)).sum(dim=0)
