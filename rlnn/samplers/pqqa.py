"""Parallel quasi-quantum annealing (Ichikawa and Arai, 2025), without its term for diversity."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import torch
from torch import Tensor

from rlnn.base.errors import require_above
from rlnn.energies.tensors.interface import Generator, TensorEnergy
from rlnn.samplers.sampler import Sampler

# AdamW's usual constants. torch.optim is not used, because it takes seconds to import.
BETAS, EPSILON, WEIGHT_DECAY = (0.9, 0.999), 1e-8, 0.01


class Memory(NamedTuple):
    #: The unit in which H is measured.
    scale: float
    relaxed: Tensor
    #: AdamW's running means of the gradient and of its square, and its count of steps.
    mean: Tensor
    square: Tensor
    steps: int


@dataclass
class PQQA(Sampler):
    """Relaxes the bits to p in [0, 1], and descends H(p) + γ·Σ(1 − (1 − 2p)²) by AdamW.

    γ rises from −`smoothing`, which pulls p towards ½, to `rounding`, which pushes it to 0 or 1.
    """

    learning_rate: float = 1.0
    smoothing: float = 1.0
    rounding: float = 0.1
    #: The standard deviation of the noise that each step adds to p.
    noise: float = 0.045

    def __post_init__(self) -> None:
        for name, value in vars(self).items():
            require_above(name, value)

    def begin(self, energy: TensorEnergy, states: Tensor, generator: Generator) -> Any:
        energy.drops(states)  # which refuses a function that has no gradient
        zeros = torch.zeros_like(states)
        return Memory(float(energy.unit), states, zeros, zeros, 0)

    def step(
        self,
        energy: TensorEnergy,
        states: Tensor,
        memory: Memory,
        time: float,
        generator: Generator,
    ) -> tuple[Tensor, Memory]:
        scale, p, mean, square, steps = memory
        gamma = time * self.rounding - (1 - time) * self.smoothing
        gradient = energy.gradient(p) / scale + gamma * (4 - 8 * p)
        mean, square = mean.lerp(gradient, 1 - BETAS[0]), square.lerp(gradient**2, 1 - BETAS[1])
        first, second = (1 - beta ** (steps + 1) for beta in BETAS)
        direction = mean / first / ((square / second).sqrt() + EPSILON) + WEIGHT_DECAY * p
        noise = self.noise * torch.randn(p.shape, generator=generator, device=p.device)
        p = (p - self.learning_rate * direction + noise).clamp(0, 1)
        rounded = energy.apply(states, p.round() != states, generator)
        return rounded, Memory(scale, p, mean, square, steps + 1)
