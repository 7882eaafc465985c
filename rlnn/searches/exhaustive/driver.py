"""Tries every state of a tiny instance, which takes a few milliseconds."""

import numpy as np
from numpy.typing import ArrayLike

from rlnn.base.best import Best
from rlnn.base.run import Run
from rlnn.energies.quadratic import Energy

EXHAUSTIVE_NODES = 20


def is_tiny(energy: Energy) -> bool:
    return energy.nodes <= EXHAUSTIVE_NODES


def search(energy: Energy, best: Best, run: Run) -> None:
    best.offer(numbered(all_values(energy).argmin(), energy.nodes))
    best.prove()


def all_values(energy: Energy) -> np.ndarray:
    """The energy of every state, indexed by its number. One product joins the two halves' bits."""
    nodes, half = energy.nodes, energy.nodes // 2
    low = numbered(np.arange(2**half), nodes)
    high = numbered(np.arange(2 ** (nodes - half)) << half, nodes)
    between = (energy.gradient(high) - energy.linear) @ low.T
    return np.ravel(energy.value(high)[:, None] + energy.value(low) + between)


def numbered(numbers: ArrayLike, nodes: int) -> np.ndarray:
    """The states whose bits are these numbers' binary digits."""
    return (np.expand_dims(numbers, -1) >> np.arange(nodes) & 1).astype(np.bool_)
