"""Turns squared sums into a knapsack, which is solved exactly, or into a model with rows."""

import numpy as np
from scipy import sparse

from rlnn.base.run import Run
from rlnn.energies.constrained.model import Model
from rlnn.searches.ejection.driver import Landscape
from rlnn.searches.penalties.screening import may_hold_penalties

# The work for each item and each sum, the most of the time that it may take, and the most bytes.
CELL_COST, PACKING_SHARE, MOST_BYTES = 1.5e-9, 0.5, 2**28


def pack_exactly(landscape: Landscape, run: Run) -> np.ndarray | None:
    """Solve a linear cost with one row by dynamic programming, if time and memory allow."""
    costs, rows = landscape.energy.linear, landscape.rows
    if rows.shape[0] != 1 or landscape.energy.coupling.nnz or (rows.data % 1).any():
        return None
    weights = rows.toarray()[0]
    # An item of negative weight starts in the sack, so that taking it out adds to the sum.
    state, span = weights < 0, np.abs(weights).sum() + 1
    work = CELL_COST * len(costs) * span / 2
    if work > PACKING_SHARE * run.remaining() or (len(costs) / 16 + 48) * span > MOST_BYTES:
        return None
    run.spend(work)
    sizes, costs = np.abs(weights).astype(int).tolist(), np.where(state, -costs, costs)
    least, reached, choices = np.append(0, np.full(int(span) - 1, np.inf)), 1, []
    for size, cost in zip(sizes, costs, strict=True):
        if not run.remaining():
            return None
        taking, without = least[:reached] + cost, least[size : size + reached]
        choices.append(np.packbits(taking < without, bitorder="little"))
        np.minimum(taking, without, out=without)
        reached += size
    wanted = landscape.targets - weights @ state - np.arange(span)
    total = int((least + landscape.fines(wanted)).argmin())
    for item in reversed(range(len(sizes))):
        before = total - sizes[item]
        if before >= 0 and choices[item][before >> 3] >> (before & 7) & 1:
            state[item], total = not state[item], before
    return state


def as_model(landscape: Landscape) -> Model | None:
    """A model with hard rows, or None if penalties remain that its search would take for costs."""
    energy, model = landscape.energy, Model()
    if not len(landscape.targets) or may_hold_penalties(energy):
        return None
    bits, pairs = model.bits(energy.nodes), sparse.triu(energy.coupling, format="coo")
    model.add_costs(bits, energy.linear)
    if pairs.nnz:
        model.add_products(pairs.row, pairs.col, pairs.data)
    model.add_rows(bits, landscape.rows, landscape.targets - landscape.ranges, landscape.targets)
    return model
