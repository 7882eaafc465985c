"""Hard and soft clauses. Rounds of clause weighting and of annealing take turns."""

from functools import partial

import numpy as np
from scipy import sparse

from rlnn.base.best import Best
from rlnn.base.run import Run
from rlnn.energies.constrained.model import Model
from rlnn.energies.packed.rows import sparse_arrays
from rlnn.searches.clauses import kernel
from rlnn.searches.schedules import cooling, doubling_rounds, one_round
from rlnn.searches.tools import best_of, new_record, new_set, new_stream

# Temperatures in units of the mean soft weight.
HOTTEST, COLDEST = 0.6, 0.1
# Formulas differ in how far their soft clauses should grow, so each round draws its own limit.
HEAVIEST = (2, 5, 30, 1000)
STEPS, TRIES = 50, 500
SECONDS_PER_LITERAL, ROUNDS = 1.5e-6, 12
# The work of a step: a part that is always paid, and one for each clause that a bit is in.
STEP_COST, OCCURRENCE_COST = 1.5e-6, 1.8e-7


def is_clausal(model: Model) -> bool:
    return not model.variables.blocks and model.flat.is_clausal


def search(model: Model, best: Best, run: Run) -> None:
    clauses, bits = _as_clauses(model), len(model.variables)
    count, is_soft = len(clauses.costs), clauses.costs > 0
    lightest = float(np.quantile(clauses.costs[is_soft], 0.1)) if is_soft.any() else 1.0
    best.bound(model.flat.floor)
    shortest = max(0.004, SECONDS_PER_LITERAL * len(clauses.literals))
    cost = STEP_COST + OCCURRENCE_COST * len(clauses.literals) / max(bits, 1)

    def on_thread(thread: int, rng: np.random.Generator) -> None:
        for number, seconds in doubling_rounds(best, shortest, run.remaining() / ROUNDS):
            goes_on = (best.is_warm or number > 1) and rng.random() < 0.5
            state = best.state.copy() if goes_on else model.variables.random_state(rng)
            tables = np.zeros(bits), np.zeros((count, 2), np.int32), np.zeros(bits, np.int64)
            sets = new_set(bits), new_set(count), new_set(count)
            weights = np.where(is_soft, clauses.costs, 1.0)
            walk = kernel.Walk(state, weights, *tables, *sets, new_record(state), new_stream(rng))
            kernel.begin(clauses, walk)
            heaviest, done = float(rng.choice(HEAVIEST)), 0
            for progress in one_round(best, seconds, cost, partial(best_of, walk.record, state)):
                # Annealing may end with a hard clause broken, which weighting then mends.
                if (number + thread) % 2 == 0 and progress[0] < 0.9:
                    temperatures = cooling(HOTTEST, COLDEST * lightest, progress / 0.9)
                    kernel.anneal(clauses, walk, temperatures, done, TRIES)
                    done += len(progress)
                else:
                    kernel.search_with_weights(clauses, walk, STEPS * len(progress), heaviest)
                if not walk.broken_hard[0] and not walk.broken_soft[0]:
                    best.offer(state)
                    return best.prove()

    run.on_each_thread(on_thread)


def _as_clauses(model: Model) -> kernel.Clauses:
    """A bit's cost is a soft clause of one literal, and its fixed value a hard one."""
    flat, fixed = model.flat, model.variables.fixed
    costly, kept = np.flatnonzero(flat.linear), np.flatnonzero(fixed >= 0)
    signs = np.append(-np.sign(flat.linear[costly]), 2 * fixed[kept] - 1)
    places = np.arange(len(signs)), np.append(costly, kept)
    units = sparse.csr_array((signs, places), (len(signs), len(fixed)))
    matrix = sparse.vstack([flat.clauses, units], "csr")
    costs = np.concatenate([flat.rows.weights, np.abs(flat.linear[costly]), np.zeros(len(kept))])
    if not (is_filled := np.diff(matrix.indptr) > 0).all():  # no flip mends an empty clause
        matrix, costs = matrix[is_filled], costs[is_filled]
    costs[np.isinf(costs)] = 0
    costs /= costs[costs > 0].mean() if costs.any() else 1
    by_clause, by_bit = sparse_arrays(matrix), sparse_arrays(matrix.T.tocsr())
    literals, occurrences = (2 * one.indices + (one.values > 0) for one in (by_clause, by_bit))
    return kernel.Clauses(by_clause.starts, literals, by_bit.starts, occurrences, costs)
