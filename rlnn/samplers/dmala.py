"""The discrete Metropolis-adjusted Langevin algorithm (Zhang et al., 2022), annealed."""

import math
from dataclasses import dataclass

from torch import Tensor
from torch.nn import functional

from rlnn.energies.tensors.interface import Generator, TensorEnergy
from rlnn.energies.tensors.proposals import bernoulli
from rlnn.samplers.metropolis import Cooling, Metropolis, accept, log_weights


@dataclass
class DMALA(Metropolis):
    """Makes each move with probability σ(Δ/2τ + c), and accepts by Metropolis–Hastings."""

    #: c is chosen so that Σ exp(Δ/2τ + c) is this. A step proposes nearly as many moves.
    moves: float = 3.0

    def step(
        self,
        energy: TensorEnergy,
        states: Tensor,
        memory: Cooling,
        time: float,
        generator: Generator,
    ) -> tuple[Tensor, Cooling]:
        temperature = memory.at(time)

        def logits(drops: Tensor) -> Tensor:
            return log_weights(drops, temperature).log_softmax(dim=0) + math.log(self.moves)

        def log_probability(logits: Tensor) -> Tensor:
            return (logits * moves - functional.softplus(logits.clamp(min=-20))).sum(dim=0)

        forward = logits(energy.drops(states))
        moves = bernoulli(forward.sigmoid(), generator)
        proposed = energy.apply(states, moves, generator)
        backward = logits(energy.reverse(energy.drops(proposed)))
        log_ratio = log_probability(backward) - log_probability(forward)
        return accept(energy, states, moves, proposed, temperature, log_ratio, generator)[0], memory
