"""RLSA, the paper's Algorithm 1, for any energy and device. `compiled/` has it for the CPU."""

from typing import Any

import torch
from torch import Tensor

from rlnn.energies.tensors.interface import Generator, TensorEnergy
from rlnn.energies.tensors.proposals import bernoulli, categorical
from rlnn.samplers.flip_rules import FLIP_RULES
from rlnn.samplers.sampler import Sampler
from rlnn.samplers.settings import Settings

# In logarithms, the smallest weight of a move. Below it, float32 turns slow and then gives 0.
SMALLEST_LOG_WEIGHT = -80


class RLSA(Sampler):
    """Flips each bit with the probability that the flip rule gives, under linear cooling.

    A variable with several moves changes with the rule's probability for the drop
    2τ·log Σ exp(Δ/2τ). Its move is then drawn in proportion to exp(Δ/2τ), as in the discrete
    Langevin proposal.
    """

    def __init__(self, settings: Settings) -> None:
        self.settings = settings

    def step(
        self, energy: TensorEnergy, states: Tensor, memory: Any, time: float, generator: Generator
    ) -> tuple[Tensor, Any]:
        temperature, drops = self.settings.temperature * (1 - time), energy.drops(states)

        def changing(drops: Tensor) -> Tensor:
            rule = FLIP_RULES[self.settings.rule]
            return bernoulli(rule(drops, temperature, self.settings), generator)

        if energy.moves_per_variable == 1:
            return energy.apply(states, changing(drops), generator), None
        drops = drops.unflatten(0, (-1, energy.moves_per_variable))
        largest = drops.amax(dim=1, keepdim=True)
        weights = ((drops - largest) / (2 * temperature)).clamp(min=SMALLEST_LOG_WEIGHT).exp()
        changes = changing(largest[:, 0] + 2 * temperature * weights.sum(dim=1).log())
        moves = torch.zeros_like(drops, dtype=torch.bool)
        moves.scatter_(1, categorical(weights, generator)[:, None], changes[:, None])
        return energy.apply(states, moves.flatten(0, 1), generator), None
