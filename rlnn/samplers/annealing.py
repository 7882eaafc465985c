"""Simulated annealing with one move a step. It needs the energy's values alone."""

import torch
from torch import Tensor

from rlnn.energies.tensors.interface import Generator, TensorEnergy
from rlnn.samplers.metropolis import Cooling, Metropolis, accept, as_moves


class Annealing(Metropolis):
    """Proposes one move uniformly at random, and accepts it by the Metropolis rule."""

    def step(
        self,
        energy: TensorEnergy,
        states: Tensor,
        memory: Cooling,
        time: float,
        generator: Generator,
    ) -> tuple[Tensor, Cooling]:
        count, shape = energy.variables * energy.moves_per_variable, (1, states.shape[1])
        rows = torch.randint(count, shape, generator=generator, device=states.device)
        moves = as_moves(energy, rows)
        proposed = energy.apply(states, moves, generator)
        return accept(energy, states, moves, proposed, memory.at(time), 0.0, generator)[0], memory
