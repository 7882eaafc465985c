"""The quadratic energy as tensors on one device."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import torch
from torch import Tensor

from rlnn.base.errors import InputError
from rlnn.base.properties import cached_property
from rlnn.energies.quadratic import Energy
from rlnn.energies.tensors.matrix import EdgeMatrix, HalfMatrix, PackedMatrix

# Coefficients whose sums and squares float32 holds with room to spare.
FLOAT32_RANGE = (1e-12, 1e12)


@dataclass(frozen=True, eq=False)
class TorchEnergy:
    """`Energy` in torch. Nodes are the first axis of a state, so one product serves all chains.

    Code that sums over nodes with `total`, and hands a graph's number back to its nodes with
    `spread`, works on a union of graphs too.
    """

    linear: Tensor
    coupling: EdgeMatrix
    uniform: Tensor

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
        return cls(linear, PackedMatrix(edge_index, values, energy.nodes), uniform)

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
        return type(self)(linear, matrix.with_entries(matrix.edge_index, values), uniform)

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

    def spread(self, values: Tensor) -> Tensor:
        """From a value for each graph to one that broadcasts over that graph's nodes."""
        return values

    def centred(self, values: Tensor) -> Tensor:
        """Less the mean over each graph's nodes."""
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


def _mean_size(values: Tensor) -> Tensor:
    """The mean of the absolute values that are not 0, or 0 if there are none."""
    return values.abs().sum() / (values != 0).sum().clamp(min=1)
