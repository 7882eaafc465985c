"""`rlnn.Sampler`: the one method that a new sampler defines."""

from __future__ import annotations

from abc import ABC, abstractmethod
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from torch import Tensor

    from rlnn.energies.tensors.interface import Generator, TensorEnergy


class Sampler(ABC):
    """Takes one step on an energy. The loop keeps the budget, the best states and the counts."""

    def begin(self, energy: TensorEnergy, states: Tensor, generator: Generator) -> Any:
        """The `memory` of the first step."""
        return None

    @abstractmethod
    def step(
        self, energy: TensorEnergy, states: Tensor, memory: Any, time: float, generator: Generator
    ) -> tuple[Tensor, Any]:
        """Return the next states, and whatever the next step should get as its `memory`.

        Args:
            energy: `value(states)` is H for each chain, and `drops(states)` is how far H falls by
                each move alone. `apply(states, moves, generator)` makes moves.
            states: Floats of shape (variables, chains). A bit is 0 or 1.
            memory: What the last step returned beside its states.
            time: The share of the budget that is spent, from 0 to 1.
            generator: The source of random numbers, on the device of `states`.
        """
