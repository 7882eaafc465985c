"""Tries every state of a tiny instance, which takes a few milliseconds."""

from typing import Any

import numpy as np

from rlnn.base.run import Run
from rlnn.problems import Energy
from rlnn.search.incumbent import Incumbent

EXHAUSTIVE_NODES = 20


def is_tiny(energy: Energy) -> bool:
    return energy.nodes <= EXHAUSTIVE_NODES


def search_exhaustively(energy: Energy, incumbent: Incumbent, run: Run) -> dict[str, Any]:
    """All states of the first half against all of the second, in one matrix product."""
    nodes, half = energy.nodes, energy.nodes // 2
    first = _counting(np.arange(2**half), nodes)
    second = _counting(np.arange(2 ** (nodes - half)) << half, nodes)
    between = (energy.gradient(first) - energy.linear) @ second.T
    values = energy.value(first)[:, None] + energy.value(second) + between
    row, column = np.unravel_index(values.argmin(), values.shape)
    incumbent.offer(first[row] | second[column])
    incumbent.prove()
    return {"search": "exhaustive"}


def _counting(numbers: np.ndarray, digits: int) -> np.ndarray:
    return (numbers[:, None] >> np.arange(digits) & 1).astype(np.bool_)
