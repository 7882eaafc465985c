"""Gibbs with gradients (Grathwohl et al., 2021), annealed."""

from torch import Tensor

from rlnn.energies.tensors.interface import Generator, TensorEnergy
from rlnn.energies.tensors.proposals import categorical
from rlnn.samplers.metropolis import Cooling, Metropolis, accept, as_moves, log_weights


class GWG(Metropolis):
    """Draws one move from softmax(Δ/2τ), and accepts it by Metropolis–Hastings."""

    def step(
        self,
        energy: TensorEnergy,
        states: Tensor,
        memory: Cooling,
        time: float,
        generator: Generator,
    ) -> tuple[Tensor, Cooling]:
        temperature = memory.at(time)
        forward = log_weights(energy.drops(states), temperature).log_softmax(dim=0)
        rows = categorical(forward.exp()[None], generator)
        moves = as_moves(energy, rows)
        proposed = energy.apply(states, moves, generator)
        backward = log_weights(energy.reverse(energy.drops(proposed)), temperature)
        log_ratio = (backward.log_softmax(dim=0) - forward).gather(0, rows)[0]
        return accept(energy, states, moves, proposed, temperature, log_ratio, generator)[0], memory
