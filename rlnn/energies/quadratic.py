"""The quadratic energy of bits, which sets, cliques, cuts and QUBOs minimise."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
from scipy import sparse

from rlnn.base.errors import InputError
from rlnn.energies.descent import TOLERANCE, Terms, descend
from rlnn.energies.interface import BaseEnergy
from rlnn.graphs.graph import as_csr

if TYPE_CHECKING:
    import torch

    from rlnn.energies.tensors.quadratic import TorchEnergy


@dataclass(frozen=True, eq=False)
class Energy(BaseEnergy):
    """H(x) = hᵀx + ½xᵀJx on x ∈ {0,1}ⁿ, with h = `linear` and J = `coupling` + `uniform`·(11ᵀ − I).

    `coupling` is symmetric with a zero diagonal. `uniform` couples every pair of nodes without
    storing n² numbers. The methods take one state, or one state in each row.
    """

    linear: np.ndarray
    coupling: sparse.csr_array
    uniform: float = 0.0

    _decoding_cost = 3

    def __post_init__(self) -> None:
        # One set of types, so that each kernel is compiled once.
        coupling = as_csr(self.coupling)
        coupling.sum_duplicates()
        coupling.indptr = coupling.indptr.astype(np.int32, copy=False)
        coupling.indices = coupling.indices.astype(np.int32, copy=False)
        object.__setattr__(self, "coupling", coupling)
        object.__setattr__(self, "linear", np.array(self.linear, np.float64).ravel())
        object.__setattr__(self, "uniform", float(self.uniform))
        if coupling.shape != (self.nodes, self.nodes):
            raise InputError(f"a {coupling.shape} coupling does not fit {self.nodes} linear terms")
        with np.errstate(over="ignore"):
            total = np.abs(self.linear).sum() + np.abs(coupling.data).sum() + abs(self.uniform)
        if not np.isfinite(total):
            raise InputError("the weights must be finite, and so must their sum")
        if coupling.diagonal().any() or not _is_symmetric(coupling):
            raise InputError("the coupling must be symmetric, with zeros on its diagonal")

    @property
    def nodes(self) -> int:
        return len(self.linear)

    @property
    def size(self) -> int:
        return self.nodes

    def rank(self, state: np.ndarray) -> tuple[float, float]:
        return 0.0, float(self.value(state))

    def on(self, device: "torch.device | str", penalty: float) -> "TorchEnergy":
        from rlnn.energies.tensors.quadratic import TorchEnergy

        return TorchEnergy.of(self, device)

    def gradient(self, states: np.ndarray) -> np.ndarray:
        x = np.asarray(states, np.float64)
        others = x.sum(axis=-1, keepdims=True) - x
        return self.linear + (self.coupling @ x.T).T + self.uniform * others

    def value(self, states: np.ndarray) -> np.ndarray:
        return ((self.linear + self.gradient(states)) * states).sum(axis=-1) / 2

    def drops(self, states: np.ndarray) -> np.ndarray:
        """The paper's Δ: how far H falls when one bit alone flips."""
        return np.where(states, 1, -1) * self.gradient(states)

    def descend(self, states: np.ndarray, threads: int = 1) -> tuple[np.ndarray, np.ndarray]:
        """Take each row to a local minimum by the paper's greedy decoder. Returns (states, H)."""
        states = np.asarray(states, np.bool_)
        if states.shape[1:] != (self.nodes,):
            raise InputError(
                f"states must be rows of {self.nodes} bits, not of shape {states.shape}"
            )
        if len(states) == 1:  # a search's answer is usually a local minimum, and needs no kernel
            gradient = self.gradient(states)
            if (np.where(states, gradient, -gradient) <= TOLERANCE * np.abs(self.linear)).all():
                return states.copy(), ((self.linear + gradient) * states).sum(axis=-1) / 2
        matrix = self.coupling
        terms = Terms(self.linear, matrix.indptr, matrix.indices, matrix.data, self.uniform)
        return descend(terms, states, threads)


def _is_symmetric(matrix: sparse.csr_array) -> bool:
    """Multiplies a probe vector by the matrix and by its transpose, which need not be built."""
    probe = np.sin(np.arange(1, matrix.shape[0] + 1))
    # Both products add the same terms in the same order, so as a rule they round alike.
    return np.array_equal(matrix @ probe, matrix.T @ probe) or not (matrix != matrix.T).nnz
