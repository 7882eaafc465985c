"""The quadratic energy that every problem minimises, and the greedy descent on it."""

from dataclasses import dataclass
from functools import partial

import numpy as np
from scipy import sparse

from rlnn.base.errors import InputError
from rlnn.base.threads import in_threads
from rlnn.simd.compiling import inline, lean_kernel

# Node visits that one descent may spend on finding the steepest flip, at n visits a flip.
STEEPEST_VISITS = 1_000_000
# A drop this small, relative to the node's linear term, may be rounding and could cycle.
TOLERANCE = 1e-12
STATES_PER_THREAD = 4


@dataclass(frozen=True, eq=False)
class Energy:
    """H(x) = hᵀx + ½xᵀJx on x ∈ {0,1}ⁿ, with h = `linear` and J = `coupling` + `uniform`·(11ᵀ − I).

    `coupling` is symmetric with a zero diagonal. `uniform` couples every pair of nodes without
    storing n² numbers. The methods take one state, or one state in each row.
    """

    linear: np.ndarray
    coupling: sparse.csr_array
    uniform: float = 0.0

    def __post_init__(self) -> None:
        # One set of types, so that each kernel is compiled once.
        coupling = sparse.csr_array(self.coupling, dtype=np.float64)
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
        minima = np.array(states, np.bool_, order="C")
        if len(minima) == 1:  # a search's answer is seldom improved, and then nothing is compiled
            gradient = self.gradient(minima)
            if (np.where(minima, gradient, -gradient) <= TOLERANCE * np.abs(self.linear)).all():
                return minima, ((self.linear + gradient) * minima).sum(axis=-1) / 2
        matrix = self.coupling
        rows = matrix.indptr, matrix.indices, matrix.data
        descend = partial(_descend, self.linear, rows, self.uniform)
        parts = np.array_split(minima, max(1, min(threads, len(minima) // STATES_PER_THREAD)))
        return minima, np.concatenate(in_threads(descend, parts))


Rows = tuple[np.ndarray, np.ndarray, np.ndarray]


def _is_symmetric(matrix: sparse.csr_array) -> bool:
    """Tries it and its transpose on random numbers, which spares building the transpose."""
    probe = np.random.default_rng(0).random(matrix.shape[0])
    # Both products add the same terms in the same order, so as a rule they round alike.
    return np.array_equal(matrix @ probe, matrix.T @ probe) or not (matrix != matrix.T).nnz


def _descend(linear: np.ndarray, rows: Rows, uniform: float, states: np.ndarray) -> np.ndarray:
    energies = np.zeros(len(states))
    _descend_each(linear, rows, uniform, states, np.empty_like(linear), energies)
    return energies


@lean_kernel
def _descend_each(
    linear: np.ndarray,
    rows: Rows,
    uniform: float,
    states: np.ndarray,
    field: np.ndarray,
    energies: np.ndarray,
) -> None:
    for chain in range(len(states)):
        x = states[chain]
        ones = 0
        for node in range(len(x)):
            field[node] = linear[node]
        for node in range(len(x)):
            if x[node]:
                x[node] = False
                ones += _flip(rows, field, x, node)
        ones = _flip_steepest(linear, rows, uniform, field, x, ones)
        ones = _flip_in_order(linear, rows, uniform, field, x, ones)
        for node in range(len(x)):
            energies[chain] += x[node] * (linear[node] + field[node] + uniform * (ones - 1)) / 2


@inline
def _flip_steepest(
    linear: np.ndarray, rows: Rows, uniform: float, field: np.ndarray, x: np.ndarray, ones: int
) -> int:
    for _ in range(STEEPEST_VISITS // (len(x) or 1)):
        steepest, largest = -1, 0.0
        for node in range(len(x)):
            drop = _sure_drop(linear[node], field[node], uniform, x[node], ones)
            if drop > largest:
                steepest, largest = node, drop
        if steepest < 0:
            break
        ones += _flip(rows, field, x, steepest)
    return ones


@inline
def _flip_in_order(
    linear: np.ndarray, rows: Rows, uniform: float, field: np.ndarray, x: np.ndarray, ones: int
) -> int:
    """Finishes a long descent on a large graph in linear time, by taking any flip that helps."""
    for _ in range(len(x)):
        settled = True
        for node in range(len(x)):
            if _sure_drop(linear[node], field[node], uniform, x[node], ones) > 0:
                ones += _flip(rows, field, x, node)
                settled = False
        if settled:
            break
    return ones


@inline
def _sure_drop(linear: float, field: float, uniform: float, bit: bool, ones: int) -> float:
    return (2 * bit - 1) * (field + uniform * (ones - bit)) - TOLERANCE * abs(linear)


@inline
def _flip(rows: Rows, field: np.ndarray, x: np.ndarray, node: int) -> int:
    starts, targets, values = rows
    sign = 1 - 2 * x[node]
    x[node] = not x[node]
    for arc in range(np.uint32(starts[node]), np.uint32(starts[node + 1])):
        field[np.uint32(targets[arc])] += sign * values[arc]
    return sign
