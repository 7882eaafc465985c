"""An objective that can only be called, as an energy for samplers. It stays on the CPU."""

from typing import NoReturn

import numpy as np
import torch
from torch import Tensor

from rlnn.base.errors import InputError
from rlnn.base.run import Run
from rlnn.energies.black_box import BlackBoxEnergy, key_of
from rlnn.energies.tensors.interface import Evaluation, Generator, TensorEnergy


class TorchBlackBox(TensorEnergy):
    """It has values and no drops. A state that was scored before costs no evaluation."""

    def __init__(self, box: BlackBoxEnergy) -> None:
        self.box = box

    @property
    def variables(self) -> int:
        return self.box.size

    @property
    def unit(self) -> float:
        return 1.0

    def cost(self, states: Tensor) -> int:
        return len({key_of(row) for row in self.as_rows(states)}.difference(self.box.known))

    def evaluate(self, states: Tensor) -> Evaluation:
        with torch.inference_mode(False), torch.enable_grad():  # the objective may train a model
            return Evaluation(torch.from_numpy(self.box.values(self.as_rows(states))), None)

    def drops(self, states: Tensor) -> NoReturn:
        raise InputError("this method needs a gradient, and a black box has none")

    gradient = drops

    def apply(self, states: Tensor, moves: Tensor, generator: Generator) -> Tensor:
        return torch.where(moves & torch.from_numpy(self.box.open)[:, None], 1 - states, states)

    def first_states(self, chains: int, run: Run) -> Tensor:
        if run.initial is not None:
            return as_states(run.first_states(chains, self.variables))
        return self.random_states(chains, torch.Generator().manual_seed(run.seed % 2**63))

    def random_states(self, chains: int, generator: Generator) -> Tensor:
        rng = np.random.default_rng(int(torch.randint(2**62, (), generator=generator)))
        return as_states([self.box.random_state(rng) for _ in range(chains)])

    def as_rows(self, states: Tensor) -> np.ndarray:
        return states.numpy(force=True).T != 0

    def checked(self, states: Tensor) -> Tensor:
        if ((states != 0) & (states != 1)).any():
            raise ValueError("a bit must be 0 or 1")
        rows = np.where(self.box.open, self.as_rows(states), self.box.ones)
        if not all(map(self.box.is_valid, rows)):
            raise ValueError(f"each must have exactly {self.box.choose} ones")
        return as_states(rows)

    def proposal(self, encoded: Tensor, logits: Tensor) -> NoReturn:
        raise InputError("a network for a black box is trained by fit --config black-box")

    def default_temperature(self) -> float:
        return 1.0


def as_states(rows: np.ndarray | list[np.ndarray]) -> Tensor:
    """The inverse of `as_rows`."""
    return torch.from_numpy(np.array(rows, np.float32).T)
