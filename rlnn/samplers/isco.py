"""iSCO (Sun et al., 2023): the path-auxiliary sampler, annealed."""

from typing import Any

import torch
from torch import Tensor

from rlnn.energies.tensors.interface import Generator, TensorEnergy
from rlnn.samplers.metropolis import Cooling, Metropolis, accept, as_moves, log_weights

#: The mean acceptance at which a locally balanced sampler mixes fastest.
TARGET_ACCEPTANCE = 0.574


class ISCO(Metropolis):
    """Draws a path of R moves from softmax(Δ/2τ), without replacement.

    It accepts by the probability of the reverse path at the new state. R is the same for all
    chains, and adapts so that their mean acceptance stays near the target.
    """

    def begin(self, energy: TensorEnergy, states: Tensor, generator: Generator) -> Any:
        return super().begin(energy, states, generator), 1.0

    def step(
        self,
        energy: TensorEnergy,
        states: Tensor,
        memory: tuple[Cooling, float],
        time: float,
        generator: Generator,
    ) -> tuple[Tensor, tuple[Cooling, float]]:
        cooling, length = memory
        temperature = cooling.at(time)
        forward = log_weights(energy.drops(states), temperature)
        uniform = torch.rand(forward.shape, generator=generator, device=states.device)
        # The largest weights after Gumbel noise are a draw without replacement, in its order.
        path = (forward - (-uniform.log()).log()).topk(round(length), dim=0).indices
        moves = as_moves(energy, path)
        proposed = energy.apply(states, moves, generator)
        backward = log_weights(energy.reverse(energy.drops(proposed)), temperature)
        log_ratio = _log_probability(backward, path.flip(0)) - _log_probability(forward, path)
        states, chances = accept(energy, states, moves, proposed, temperature, log_ratio, generator)
        length += float(chances.mean()) - TARGET_ACCEPTANCE
        return states, (cooling, min(max(length, 1), energy.variables))


def _log_probability(logits: Tensor, path: Tensor) -> Tensor:
    """Of drawing the rows of `path` in order. Each competes with those not yet drawn."""
    weights = logits.exp()
    drawn = weights.gather(0, path)
    not_yet_drawn = weights.scatter(0, path, 0).sum(dim=0) + drawn.flip(0).cumsum(dim=0).flip(0)
    return (drawn.log() - not_yet_drawn.log()).sum(dim=0)
