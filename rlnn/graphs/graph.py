"""The graph type to which every graph or QUBO input is converted."""

import copy
from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from rlnn.base.errors import InputError


@dataclass(frozen=True, eq=False)
class Graph:
    """An undirected graph without loops on the nodes 0…n−1.

    `adjacency` is symmetric, in canonical CSR form, and holds the edge weights as float64. An
    edge of weight zero is a stored zero. `labels[i]` is the user's name for node i. As a QUBO, a
    node's weight is its linear coefficient, an edge's weight is the coefficient of xᵢxⱼ, and
    `offset` is the constant term. `spins` says that the input called its variables −1 and +1.
    """

    adjacency: sparse.csr_array
    node_weights: np.ndarray
    labels: Sequence[Hashable]
    offset: float = 0.0
    spins: bool = False
    #: A row of numbers for each node, such as PyG's `x`, for a network that asks for them.
    features: np.ndarray | None = None
    #: A known solution, such as PyG's `y`: each node's value, or 1 for a node in the solution.
    reference: np.ndarray | None = None
    #: The weight of the edge from each row to each column, where a problem keeps their direction.
    directed: sparse.csr_array | None = None

    def __post_init__(self) -> None:
        if not self.nodes == len(self.node_weights) == len(self.labels):
            raise InputError(f"each of the {self.nodes} nodes needs one weight and one label")
        for name, axes in ("features", 2), ("reference", 1):
            given = getattr(self, name)
            if given is not None and (np.ndim(given), len(given)) != (axes, self.nodes):
                shape = "(nodes, features)" if axes == 2 else "(nodes,)"
                raise InputError(f"{name} must have the shape {shape}, not {np.shape(given)}")

    @classmethod
    def from_edges(
        cls,
        nodes: int,
        sources: ArrayLike,
        targets: ArrayLike,
        weights: ArrayLike | None = None,
        node_weights: ArrayLike | None = None,
        labels: Sequence[Hashable] | None = None,
    ) -> Self:
        """Build a graph from node indices. Weights default to 1.

        Loops are dropped. A pair that is listed again, in either direction, keeps its first weight.
        """
        ends = np.asarray(sources, np.int64), np.asarray(targets, np.int64)
        if len({np.shape(array) for array in (*ends, weights) if array is not None}) > 1:
            raise InputError("sources, targets and weights must have the same length")
        low, high = np.minimum(*ends), np.maximum(*ends)
        if low.size and not 0 <= low.min() <= high.max() < nodes:
            raise InputError(f"sources and targets must lie between 0 and {nodes - 1}")
        proper = low != high
        keys = (low * nodes + high)[proper]
        if weights is None:
            keys.sort()
            keys = keys[np.diff(keys, prepend=-1) != 0]
            values = np.ones(len(keys))
        else:
            order = keys.argsort()  # several times faster than the stable sort of np.unique
            keys = keys[order]
            runs = np.flatnonzero(np.diff(keys, prepend=-1))
            keys, first = keys[runs], np.minimum.reduceat(order, runs)
            values = np.asarray(weights, np.float64)[proper][first]
        low, high = (end.astype(np.int32) for end in np.divmod(keys, max(nodes, 1)))
        # The lower triangle goes first, so that each row comes out sorted.
        rows, columns = np.concatenate([high, low]), np.concatenate([low, high])
        return cls(
            sparse.csr_array((np.tile(values, 2), (rows, columns)), shape=(nodes, nodes)),
            np.ones(nodes) if node_weights is None else np.array(node_weights, np.float64),
            range(nodes) if labels is None else labels,
        )

    @property
    def nodes(self) -> int:
        return self.adjacency.shape[0]

    @property
    def edges(self) -> int:
        return self.adjacency.nnz // 2

    @property
    def degrees(self) -> np.ndarray:
        return np.diff(self.adjacency.indptr)

    @property
    def successors(self) -> sparse.csr_array:
        """Row i holds the edges that leave node i. Without a direction, it is `adjacency`."""
        return self.adjacency if self.directed is None else self.directed

    def arcs(self) -> tuple[np.ndarray, np.ndarray]:
        """Each edge in both directions, as (sources, targets) in the order of `adjacency.data`."""
        sources = np.repeat(np.arange(self.nodes, dtype=np.int32), self.degrees)
        return sources, self.adjacency.indices

    def on_arcs(self, values: ArrayLike) -> sparse.csr_array:
        """The adjacency matrix with other entries: one number for all arcs, or one for each."""
        matrix = as_csr(self.adjacency)
        matrix.data = np.full(matrix.nnz, values, np.float64)
        return matrix


def as_csr(matrix: Any) -> sparse.csr_array:
    """A float64 CSR matrix that may share its arrays. A shallow copy skips SciPy's checks."""
    if type(matrix) is sparse.csr_array and matrix.dtype == np.float64:
        return copy.copy(matrix)
    return sparse.csr_array(matrix, dtype=np.float64)
