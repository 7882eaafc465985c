"""Several graphs' energies as one, so that each operation of a step serves them all."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import accumulate

import torch
from torch import Tensor

from rlnn.base.properties import cached_property
from rlnn.energies.tensors.quadratic import TorchEnergy


@dataclass(frozen=True, eq=False)
class UnionEnergy(TorchEnergy):
    """The energy of a disjoint union, in which each graph keeps its own value and its own unit.

    What is one number for a graph alone, such as `uniform`, has a row for each graph here.
    """

    parts: tuple[TorchEnergy, ...]

    @property
    def sizes(self) -> list[int]:
        return [len(part.linear) for part in self.parts]

    @cached_property
    def owner(self) -> Tensor:
        numbered = enumerate(part.linear for part in self.parts)
        return torch.cat([torch.full_like(nodes, n, dtype=torch.int64) for n, nodes in numbered])

    @cached_property
    def unit(self) -> Tensor:
        return torch.stack([part.unit for part in self.parts])[:, None]

    def in_own_units(self) -> TorchEnergy:
        return join([part.in_own_units() for part in self.parts])

    def total(self, values: Tensor) -> Tensor:
        return values.new_zeros(len(self.parts), *values.shape[1:]).index_add(0, self.owner, values)

    def spread(self, values: Tensor) -> Tensor:
        return values.index_select(0, self.owner)

    def couple(self, x: Tensor) -> Tensor:
        others = self.spread(self.total(x)) - x
        uniform = self.spread(self.uniform).view(-1, *[1] * (x.ndim - 1))
        return torch.addcmul(self.coupling @ x, uniform, others)


def join(parts: Sequence[TorchEnergy]) -> TorchEnergy:
    """The union of `parts`, whose nodes follow one another. One part stays as it is."""
    if len(parts) == 1:
        return parts[0]
    starts = accumulate((len(part.linear) for part in parts), initial=0)
    arcs = [part.coupling.edge_index + start for part, start in zip(parts, starts, strict=False)]
    linear = torch.cat([part.linear for part in parts])
    values = torch.cat([part.coupling.values for part in parts])
    coupling = type(parts[0].coupling)(torch.cat(arcs, dim=1), values, len(linear))
    uniform = torch.stack([part.uniform for part in parts])[:, None]
    rows = [part.features for part in parts if part.features is not None]
    is_alike = len(rows) == len(parts) and len({one.shape[1] for one in rows}) == 1
    features = torch.cat(rows) if is_alike else None
    return UnionEnergy(linear, coupling, uniform, tuple(parts), features=features)
