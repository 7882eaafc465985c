"""Measures every state of a tiny model, which takes some milliseconds."""

import math
from collections.abc import Iterator
from itertools import permutations

import numpy as np

from rlnn.base.best import Best
from rlnn.base.run import Run
from rlnn.energies.constrained.model import Model

MOST_STATES, BATCH = 2**16, 1024


def is_tiny(model: Model) -> bool:
    variables = model.variables
    logarithm = np.log2(variables.sizes).sum()
    for block in variables.permutations:
        logarithm += math.log2(math.factorial(block.count)) - math.log2(block.count**block.count)
    return variables.are_counted and bool(logarithm <= math.log2(MOST_STATES) + 1e-9)


def search(model: Model, best: Best, run: Run) -> None:
    for number, states in enumerate(every_state(model)):
        if number and not run.remaining():
            return
        run.spend(model.measuring_cost * len(states))
        excess, costs = model.measure(states)
        best.offer(states[np.lexsort((costs, excess))[0]])
    best.prove()


def every_state(model: Model) -> Iterator[np.ndarray]:
    """Yield all states, in batches."""
    variables = model.variables
    # An axis is a permutation, or any other variable with several values.
    axes, alone = [], variables.sizes > 1
    for block in variables.permutations:
        axes.append((block.variables, np.array(list(permutations(range(block.count))))))
        alone[block.variables] = False
    axes += [(slice(i, i + 1), np.arange(variables.sizes[i])[:, None]) for i in alone.nonzero()[0]]
    count = math.prod(len(values) for _, values in axes)
    batch = max(1, min(BATCH, 2**20 // (variables.columns + 1)))
    for first in range(0, count, batch):
        numbers = np.arange(first, min(first + batch, count))
        states = np.zeros((len(numbers), len(variables)), np.int32)
        for which, values in axes:
            numbers, digits = np.divmod(numbers, len(values))
            states[:, which] = values[digits]
        yield states
