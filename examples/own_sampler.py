"""A sampler of your own: one `step` method, and nothing to register.

python -m rlnn solve graph.txt --problem maxcut --method examples.own_sampler.HeatBath --steps 500
"""

import torch

import rlnn


class HeatBath(rlnn.Sampler):
    """Each step gives a tenth of the moves a heat-bath update, while the temperature falls."""

    def __init__(self, heat: float = 1.0) -> None:
        super().__init__()
        self.heat = heat

    def step(self, energy, states, memory, time, generator):
        drops = energy.drops(states)
        chances = 0.1 * torch.sigmoid(drops / (self.heat * (1 - time)))
        moves = torch.rand(drops.shape, generator=generator, device=drops.device) < chances
        return energy.apply(states, moves, generator), memory
