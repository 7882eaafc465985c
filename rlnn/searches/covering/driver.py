"""Finds the cheapest set of columns that covers every row."""

import math
from functools import partial

import numpy as np
from scipy import sparse

from rlnn.base.best import Best
from rlnn.base.run import Run
from rlnn.energies.constrained.model import Model
from rlnn.energies.packed.rows import sparse_arrays
from rlnn.searches.covering import kernel
from rlnn.searches.covering.prices import core, price_rows
from rlnn.searches.schedules import doubling_rounds, one_round
from rlnn.searches.tools import new_record, new_set, new_stream

PRICING_SHARE, STEPS = 0.08, 10
# If the costs differ, a round searches only a core, with this range of columns for each row.
CORE_SIZES = (0.7, 4.0)
SECONDS_PER_ROW, ROUNDS = 5e-5, 10
# The work of a step: a part that is always paid, and one for each entry that a move reaches.
STEP_COST, ENTRY_COST = 2e-6, 2e-8


def is_covering(model: Model) -> bool:
    if model.variables.blocks or not (flat := model.flat).is_clausal:
        return False
    return bool(np.isinf(flat.rows.weights).all() and (flat.clauses.data > 0).all())


def search(model: Model, best: Best, run: Run) -> None:
    flat, fixed = model.flat, model.variables.fixed
    # What costs nothing is taken, and a row that nothing can cover is left broken.
    is_taken = np.where(fixed < 0, flat.linear <= 0, fixed == 1)
    is_open = ~is_taken & (fixed < 0)
    is_wanted = (flat.clauses @ is_taken == 0) & (flat.clauses @ is_open > 0)
    columns = np.flatnonzero(is_open)
    matrix = flat.clauses if is_wanted.all() else flat.clauses[is_wanted]
    matrix, costs = matrix if is_open.all() else matrix[:, columns], flat.linear[columns]
    paid = flat.constant + float(flat.linear[is_taken].sum())

    def whole_state(kept: np.ndarray, walk: kernel.Walk) -> np.ndarray:
        state = is_taken.astype(np.int32)
        state[columns[kept]] = walk.record.state
        return state

    everything, whole = np.arange(len(columns)), _as_cover(matrix, costs)
    start = best.state[columns] * best.is_warm
    first = _new_walk(whole, start, np.random.default_rng(run.seed))
    best.offer(whole_state(everything, first))
    if not is_wanted.any():
        return best.prove()
    seconds = PRICING_SHARE * best.remaining()
    bound, reduced = price_rows(matrix, costs, first.record.costs[1], seconds, run)
    bound *= 1 - 1e-9
    best.bound(paid + (bound if (costs % 1).any() else math.ceil(bound)))
    has_core = costs.min() < costs.max() and len(costs) > 2 * matrix.shape[0]
    shortest = max(0.01, SECONDS_PER_ROW * matrix.shape[0])

    def on_thread(thread: int, rng: np.random.Generator) -> None:
        for number, seconds in doubling_rounds(best, shortest, run.remaining() / ROUNDS):
            kept, cover, start = everything, whole, best.state[columns]
            if has_core and number % 8 != 7:
                is_kept = core(matrix, reduced, rng.uniform(*CORE_SIZES)) | (start > 0)
                kept = np.flatnonzero(is_kept)
                cover = _as_cover(matrix[:, kept], costs[kept])
            walk, step = _new_walk(cover, start[kept] * (number % 4 != 3), rng), 1
            current = partial(whole_state, kept, walk)
            reached = int(cover.row_starts[-1]) ** 2 / matrix.shape[0] / len(kept)
            for progress in one_round(best, seconds, STEP_COST + ENTRY_COST * reached, current):
                kernel.search(cover, walk, step, STEPS * len(progress))
                step += STEPS * len(progress)

    run.on_each_thread(on_thread)


def _as_cover(matrix: sparse.csr_array, costs: np.ndarray) -> kernel.Cover:
    by_row, by_column = sparse_arrays(matrix), sparse_arrays(matrix.T.tocsr())
    return kernel.Cover(by_row.starts, by_row.indices, by_column.starts, by_column.indices, costs)


def _new_walk(cover: kernel.Cover, start: np.ndarray, rng: np.random.Generator) -> kernel.Walk:
    rows, columns = len(cover.row_starts) - 1, len(cover.costs)
    bits = np.zeros(columns, np.int32)
    walk = kernel.Walk(
        bits,
        weights=np.ones(rows),
        worths=np.zeros(columns),
        support=np.zeros((rows, 2), np.int32),
        moved_at=np.zeros(columns, np.int64),
        may_return=np.ones(columns, np.bool_),
        chosen=new_set(columns),
        uncovered=new_set(rows),
        record=new_record(bits),
        stream=new_stream(rng),
    )
    kernel.begin(cover, walk, np.flatnonzero(start))
    return walk
