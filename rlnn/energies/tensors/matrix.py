"""A graph's symmetric matrix as an operator: `matrix @ x` sums over each node's neighbours."""

from typing import Any, Self

import torch
from torch import Tensor
from torch.nn import functional

# From this share of entries on, a dense product beats a sparse one.
DENSE_SHARE = 0.35
# float16 holds every whole number up to this one.
HALF_INTEGERS = 2048


class EdgeMatrix:
    """A list of entries. Its product is slow, but ONNX can express it for graphs of any size."""

    def __init__(self, edge_index: Tensor, values: Tensor, nodes: int) -> None:
        self.edge_index, self.values, self.nodes = edge_index, values, nodes

    def with_entries(self, edge_index: Tensor, values: Tensor) -> Self:
        return type(self)(edge_index, values, self.nodes)

    def __matmul__(self, x: Tensor) -> Tensor:
        """The product along the first axis of `x`, in its dtype whatever autocast says."""
        return self._product(x.unsqueeze(-1).flatten(1)).view_as(x)

    def _product(self, x: Tensor) -> Tensor:
        rows, columns = self.edge_index
        terms = self.values[:, None].to(x.dtype) * x[columns]
        return torch.zeros_like(x).scatter_add(0, rows[:, None].expand_as(terms), terms)


class PackedMatrix(EdgeMatrix):
    """The fast form: dense or in compressed rows, packed on first use for each dtype."""

    def __init__(self, edge_index: Tensor, values: Tensor, nodes: int) -> None:
        super().__init__(edge_index, values, nodes)
        self.dense = len(values) >= DENSE_SHARE * nodes**2
        self._packed: dict[torch.dtype, tuple[Tensor, ...]] = {}

    def _product(self, x: Tensor) -> Tensor:
        return _SymmetricProduct.apply(self, x) if x.requires_grad else self.multiply(x)

    def multiply(self, x: Tensor) -> Tensor:
        if x.dtype not in self._packed:
            self._packed[x.dtype] = self._pack(self.values.to(x.dtype))
        if self.dense:
            # Autocast leaves alone any call that is given its output.
            return torch.mm(self._packed[x.dtype][0], x, out=x.new_empty(x.shape))
        columns, starts, values = self._packed[x.dtype]
        # A CSR product by another name, which unlike torch.sparse takes every dtype and device.
        return functional.embedding_bag(
            columns, x.contiguous(), starts, mode="sum", per_sample_weights=values
        )

    def _pack(self, values: Tensor) -> tuple[Tensor, ...]:
        rows, columns = self.edge_index
        if self.dense:
            return (values.new_zeros(self.nodes, self.nodes).index_put_((rows, columns), values),)
        rows, order = rows.sort(stable=True)
        starts = torch.searchsorted(rows, torch.arange(self.nodes, device=rows.device))
        return columns[order], starts, values[order]


class HalfMatrix(PackedMatrix):
    """Multiplies binary states in float16, by counting neighbours. See `is_exact_for`."""

    def __init__(self, edge_index: Tensor, values: Tensor, nodes: int) -> None:
        super().__init__(edge_index, values.sign(), nodes)
        self._size = values.abs().max()

    @staticmethod
    def is_exact_for(matrix: EdgeMatrix) -> bool:
        """Whether all entries have one size, and no node has more than float16 can count."""
        if len(matrix.values.abs().unique()) != 1:
            return False
        return int(matrix.edge_index[0].bincount().max()) <= HALF_INTEGERS

    def multiply(self, x: Tensor) -> Tensor:
        return self._size * super().multiply(x.half()).to(x.dtype)


class _SymmetricProduct(torch.autograd.Function):
    """The matrix is its own transpose, so the backward pass is the same product."""

    @staticmethod
    def forward(ctx: Any, matrix: PackedMatrix, x: Tensor) -> Tensor:
        ctx.matrix = matrix
        return matrix.multiply(x)

    @staticmethod
    def backward(ctx: Any, *gradients: Tensor) -> tuple[None, Tensor]:
        return None, ctx.matrix.multiply(*gradients)
