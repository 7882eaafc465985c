"""What the samplers with a Metropolis–Hastings step share: their cooling, and that step."""

from dataclasses import dataclass

import torch
from torch import Tensor

from rlnn.base.errors import require_above
from rlnn.energies.tensors.interface import Generator, TensorEnergy
from rlnn.energies.tensors.proposals import bernoulli
from rlnn.samplers.rlsa import SMALLEST_LOG_WEIGHT
from rlnn.samplers.sampler import Sampler


@dataclass(frozen=True)
class Cooling:
    """A temperature that falls geometrically while `time` goes from 0 to 1."""

    first: float
    last: float

    def at(self, time: float) -> float:
        return self.first * (self.last / self.first) ** time


@dataclass
class Metropolis(Sampler):
    """At a fixed temperature τ, its chains sample the Boltzmann distribution exp(−H/τ)."""

    #: The first temperature, as a multiple of the energy's default temperature.
    temperature: float = 1.0
    #: The last temperature, as a multiple of that or of the energy's unit, whichever is less.
    final_temperature: float = 0.25

    def __post_init__(self) -> None:
        for name, value in vars(self).items():
            require_above(name, value)

    def begin(self, energy: TensorEnergy, states: Tensor, generator: Generator) -> Cooling:
        usual = energy.default_temperature()
        last = self.final_temperature * min(usual, float(energy.unit))
        return Cooling(self.temperature * usual, last)


def log_weights(drops: Tensor, temperature: float) -> Tensor:
    """Δ/2τ less its largest value in each chain: the locally balanced weights of the moves."""
    return ((drops - drops.amax(dim=0)) / (2 * temperature)).clamp(min=SMALLEST_LOG_WEIGHT)


def as_moves(energy: TensorEnergy, rows: Tensor) -> Tensor:
    """The mask for `energy.apply` that makes the moves in `rows`, of shape (any, chains)."""
    shape = energy.variables * energy.moves_per_variable, rows.shape[1]
    return rows.new_zeros(shape, dtype=torch.bool).scatter(0, rows, True)


def accept(
    energy: TensorEnergy,
    states: Tensor,
    moves: Tensor,
    proposed: Tensor,
    temperature: float,
    log_ratio: Tensor | float,
    generator: Generator,
) -> tuple[Tensor, Tensor]:
    """The next states, and each chain's probability of accepting its proposal.

    `log_ratio` is log q(reverse moves | proposed) − log q(moves | states).
    """
    drop = (energy.value(states) - energy.value(proposed)).nan_to_num()
    chances = (drop / temperature + log_ratio).clamp(SMALLEST_LOG_WEIGHT, 0).exp().nan_to_num()
    chances = chances * energy.can_apply(states, moves)
    return energy.where(bernoulli(chances, generator), proposed, states), chances
