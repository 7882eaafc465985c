"""The quadratic energy as tensors on one device."""

from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np
import torch
from torch import Tensor

from rlnn.base.errors import InputError
from rlnn.base.properties import cached_property
from rlnn.base.run import Run
from rlnn.energies.quadratic import Energy
from rlnn.energies.scales import default_temperature
from rlnn.energies.tensors.interface import Evaluation, Generator, TensorEnergy
from rlnn.energies.tensors.matrix import EdgeMatrix, HalfMatrix, PackedMatrix
from rlnn.energies.tensors.proposals import FlipProposal, bernoulli

# Coefficients whose sums and squares float32 holds with room to spare.
FLOAT32_RANGE = (1e-12, 1e12)


@dataclass(frozen=True, eq=False)
class TorchEnergy(TensorEnergy):
    """`Energy` in torch. Nodes are the first axis of a state, so one product serves all chains.

    Code that sums over nodes with `total`, and hands a graph's number back to its nodes with
    `spread`, works on a union of graphs too.
    """

    linear: Tensor
    coupling: EdgeMatrix
    uniform: Tensor
    #: The energy that these tensors were made from, if there is a single one.
    source: Energy | None = field(default=None, kw_only=True)
    features: Tensor | None = field(default=None, kw_only=True)

    @classmethod
    def of(cls, energy: Energy, device: torch.device | str = "cpu") -> Self:
        entries = energy.coupling.tocoo()
        largest = np.abs(np.concatenate([energy.linear, entries.data, [energy.uniform]])).max()
        fits = largest == 0 or FLOAT32_RANGE[0] < largest < FLOAT32_RANGE[1]
        if not fits and torch.device(device).type == "mps":
            raise InputError(f"a weight of {largest:g} needs float64, which mps lacks; use the CPU")
        linear, values, uniform = (
            torch.tensor(np.asarray(part, np.float32 if fits else np.float64), device=device)
            for part in (energy.linear, entries.data, energy.uniform)
        )
        edge_index = torch.tensor(np.stack(entries.coords), dtype=torch.int64, device=device)
        return cls(linear, PackedMatrix(edge_index, values, energy.nodes), uniform, source=energy)

    def in_half_if_exact(self) -> Self:
        """For binary states only: the same energy, with its product in float16 if that is exact."""
        matrix = self.coupling
        if not HalfMatrix.is_exact_for(matrix):
            return self
        return replace(self, coupling=HalfMatrix(matrix.edge_index, matrix.values, matrix.nodes))

    @cached_property
    def unit(self) -> Tensor:
        """The size of a typical coupling; without any, of a typical linear term; or else 1."""
        coupling = torch.maximum(_mean_size(self.coupling.values), self.uniform.abs())
        size = torch.where(coupling > 0, coupling, _mean_size(self.linear))
        return torch.where(size > 0, size, 1)

    def in_own_units(self) -> "TorchEnergy":
        """H / `unit` in float32, which is the same at any scale of the weights."""
        matrix = self.coupling
        linear, values, uniform = (
            (part / self.unit).clamp(-FLOAT32_RANGE[1], FLOAT32_RANGE[1]).float()
            for part in (self.linear, matrix.values, self.uniform)
        )
        coupling = matrix.with_entries(matrix.edge_index, values)
        return type(self)(linear, coupling, uniform, features=self.features)

    @property
    def sizes(self) -> list[int]:
        """The nodes of each graph."""
        return [self.linear.shape[0]]

    @cached_property
    def owner(self) -> Tensor:
        """The number of each node's graph."""
        return torch.zeros_like(self.linear, dtype=torch.int64)

    def total(self, values: Tensor) -> Tensor:
        """The sum over each graph's nodes, which are the first axis."""
        return values.sum(dim=0)

    def centred(self, values: Tensor) -> Tensor:
        """The values minus their mean over each graph's nodes."""
        return values - self.spread(self.total(values) / self.total(torch.ones_like(values)))

    def couple(self, x: Tensor) -> Tensor:
        """Jx, along the first axis."""
        return torch.addcmul(self.coupling @ x, self.uniform, x.sum(dim=0) - x)

    def gradient(self, states: Tensor) -> Tensor:
        """∇H at states of shape (nodes, columns). A fractional state stands for its mean."""
        return self.linear[:, None] + self.couple(states)

    def value(self, states: Tensor, gradient: Tensor | None = None) -> Tensor:
        """H of each column. Passing its `gradient` saves the product."""
        gradient = self.gradient(states) if gradient is None else gradient
        return self.total((self.linear[:, None] + gradient) * states) / 2

    @property
    def variables(self) -> int:
        return len(self.linear)

    def evaluate(self, states: Tensor) -> Evaluation:
        gradient = self.gradient(states)
        return Evaluation(self.value(states, gradient), (2 * states - 1) * gradient)

    def apply(self, states: Tensor, moves: Tensor, generator: Generator) -> Tensor:
        return torch.where(moves, 1 - states, states)

    def first_states(self, chains: int, run: Run) -> Tensor:
        return torch.from_numpy(run.first_states(chains, self.variables).T.copy()).to(self.linear)

    def random_states(self, chains: int, generator: Generator) -> Tensor:
        halves = self.linear.new_full((self.variables, chains), 0.5)
        return bernoulli(halves, generator).to(halves)

    def as_rows(self, states: Tensor) -> np.ndarray:
        return states.T.contiguous().bool().cpu().numpy()

    def checked(self, states: Tensor) -> Tensor:
        if (wrong := (states != 0) & (states != 1)).any():
            raise ValueError(f"a bit must be 0 or 1, not {float(states[wrong][0]):g}")
        return states

    def proposal(self, encoded: Tensor, logits: Tensor) -> FlipProposal:
        return FlipProposal(self, encoded, logits)

    def default_temperature(self) -> float:
        return default_temperature(self.source) if self.source else 1.0


def _mean_size(values: Tensor) -> Tensor:
    """The mean of the absolute values that are not 0, or 0 if there are none."""
    return values.abs().sum() / (values != 0).sum().clamp(min=1)
