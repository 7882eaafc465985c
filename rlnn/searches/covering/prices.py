"""Lagrange multipliers (prices) for the rows, which give a bound and rank the columns."""

import numpy as np
from scipy import sparse

from rlnn.base.run import Run
from rlnn.energies.packed.rows import over_rows
from rlnn.searches.covering.cover import Cover

STEPS, PATIENCE = 600, 12
# The work of a step, for each entry.
ENTRY_COST = 2e-9


def price_rows(cover: Cover, ceiling: float, seconds: float, run: Run) -> tuple[float, np.ndarray]:
    """The Lagrangian bound by subgradient steps, and each column's cost less its rows' prices.

    `ceiling` is the cost of some cover.
    """
    matrix, by_column = cover.by_row.astype(float), cover.by_column.astype(float)
    costs, ends = cover.costs, run.now() + seconds
    shares = costs / np.maximum(np.diff(by_column.indptr), 1)
    prices = over_rows(np.minimum, matrix, shares[matrix.indices])
    bound, best, pace, stalled = -np.inf, costs, 1.0, 0
    direction = np.zeros(len(prices))
    for _ in range(STEPS):
        run.spend(ENTRY_COST * matrix.nnz)
        reduced = costs - by_column @ prices
        value = prices.sum() + reduced[reduced < 0].sum()
        if value > bound:
            bound, best, stalled = value, reduced, 0
        elif (stalled := stalled + 1) == PATIENCE:
            pace, stalled = pace / 2, 0
        direction = 0.7 * direction + 0.3 * (1 - matrix @ (reduced < 0))
        direction[(prices == 0) & (direction < 0)] = 0
        if run.now() > ends or run.is_stopped or pace < 1e-3 or not direction.any():
            break
        length = 0.3 * pace * (ceiling - value) / (direction**2).sum()
        prices = np.maximum(prices + length * direction, 0)
    return float(bound) * (1 - 1e-9), best  # less what rounding may have added


def core(matrix: sparse.csr_array, reduced: np.ndarray, per_row: float) -> np.ndarray:
    """Marks `per_row` of the cheapest columns for each row, and each row's own cheapest."""
    is_kept = np.zeros(len(reduced), np.bool_)
    is_kept[np.argsort(reduced)[: int(per_row * matrix.shape[0])]] = True
    entries = reduced[matrix.indices]
    cheapest = np.repeat(over_rows(np.minimum, matrix, entries), np.diff(matrix.indptr))
    is_kept[matrix.indices[entries == cheapest]] = True
    return is_kept
