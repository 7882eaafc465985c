"""Quadratic assignment: anneals crossovers of the permutations in a pool."""

from typing import Any

import numpy as np

from rlnn.base.best import Best
from rlnn.base.run import Run
from rlnn.energies.constrained.model import Model
from rlnn.energies.constrained.terms import Costs, Pairs
from rlnn.energies.forms import on_one_block
from rlnn.searches.schedules import acceptance, cooling, doubling_rounds, one_round, temperature_at
from rlnn.searches.swaps import kernel
from rlnn.searches.tools import new_record, new_stream

POOL, CROSSING_SHARE = 8, 0.7
# The exchanges that each variable should make in a sweep from a local minimum, hot and cold.
HOT_MOVES, COLD_MOVES = 3.0, 0.03
QUENCH_SWEEPS = 20
SECONDS_PER_CUBE, ROUNDS = 1e-7, 80
# Above this size, the table of fields is computed by BLAS, in blocks of this many rows.
LARGE = 256
# The work of a step, for each exchange that it tries and for each entry of the fields.
TRY_COST, FIELD_COST = 4e-9, 2.5e-11


def is_assignment(model: Model) -> bool:
    return bool(_terms(model))


def search(model: Model, best: Best, run: Run) -> None:
    variables = model.variables
    tables, linear = _tabulate(model)
    size, sweep = len(variables), len(tables.free)
    if sweep < 2:
        return best.prove()
    budget, cost = best.remaining(), TRY_COST * sweep / 2 + FIELD_COST * size**2

    def on_thread(thread: int, rng: np.random.Generator) -> None:
        def new_walk(values: np.ndarray) -> kernel.Walk | None:
            if (fields := _fields(tables, linear, values, best)) is None:
                return None
            return kernel.Walk(values, fields, np.zeros(size), new_record(values), new_stream(rng))

        shortest = max(0.005, min(SECONDS_PER_CUBE * size**3, budget / 2))
        if not (walk := new_walk(best.state.copy())):
            return
        for progress in run.stretches(QUENCH_SWEEPS * sweep, cost=cost):
            step = round(progress[0] * QUENCH_SWEEPS * sweep)
            kernel.anneal(tables, walk, np.zeros(len(progress)), step)
            if not best.remaining():
                break
        best.offer(walk.record.state)
        if size > LARGE and not best.remaining():
            return
        hottest, coldest = _temperatures(tables, walk)
        pool = {model.rank(walk.record.state): walk.record.state}
        for _, seconds in doubling_rounds(best, shortest, budget / ROUNDS):
            values = variables.random_state(rng)
            first = hottest * (coldest / hottest) ** rng.uniform(0.1, 0.7)
            if (len(pool) == POOL or best.is_warm) and rng.random() < CROSSING_SHARE:
                mother, father = (list(pool.values())[rng.integers(len(pool))] for _ in range(2))
                values = variables.conform(np.where(rng.random(size) < 0.5, mother, father), rng)
                first = hottest * (coldest / hottest) ** rng.uniform(0.3, 0.9)
            if not (walk := new_walk(values)):
                return
            step = 0
            for progress in one_round(best, seconds, cost, walk.record.state.view):
                kernel.anneal(tables, walk, cooling(first, coldest, progress), step)
                step += len(progress)
            pool[model.rank(walk.record.state)] = walk.record.state
            pool = {rank: pool[rank] for rank in sorted(pool)[:POOL]}

    run.on_each_thread(on_thread)


def _terms(model: Model) -> list[Any]:
    return on_one_block(model, True, Pairs) or on_one_block(model, True, Pairs, Costs)


def _tabulate(model: Model) -> tuple[kernel.Tables, np.ndarray]:
    """The kernel's tables, and the linear costs, which include the diagonals."""
    pairs, *costs = _terms(model)
    a, b = pairs.matrix.toarray(), pairs.table.copy()
    linear = np.outer(a.diagonal(), b.diagonal())
    for term in costs:
        linear += np.bincount(term.columns, term.costs, linear.size).reshape(linear.shape)
    np.fill_diagonal(a, 0)
    np.fill_diagonal(b, 0)
    layers = [a.T, a], [b.T, b]
    if np.array_equal(a, a.T) or np.array_equal(b, b.T):
        layers = [a + a.T], [(b + b.T) / 2]
    flows, distances = (np.ascontiguousarray(layer) for layer in layers)
    both = (np.ascontiguousarray(matrix + matrix.T) for matrix in (a, b))
    free = np.flatnonzero(model.variables.fixed < 0)
    return kernel.Tables(flows, distances, next(both), next(both), free), linear


def _fields(
    tables: kernel.Tables, linear: np.ndarray, values: np.ndarray, best: Best
) -> np.ndarray | None:
    """What each variable would pay at each value. It takes n³ steps, so time may run out (None)."""
    fields, distances, is_large = linear.copy(), tables.distances[:, values], len(values) > LARGE
    for first in range(0, len(values), LARGE):
        if is_large and not best.remaining():
            return None
        rows = slice(first, first + LARGE)
        flows = tables.flows[..., rows]
        fields[rows] += np.einsum("ljm,ljc->mc", flows, distances, optimize=is_large)
    return fields


def _temperatures(tables: kernel.Tables, walk: kernel.Walk) -> tuple[float, float]:
    """The first and last temperature, from what each exchange costs at a local minimum."""
    placed = walk.fields[:, walk.values]
    rises = placed + placed.T - placed.diagonal() - placed.diagonal()[:, None]
    rises += tables.both_flows * tables.both_distances[np.ix_(walk.values, walk.values)]
    rises = np.abs(rises[:: len(rises) // 100 + 1])
    variables, rises = len(rises), rises[rises > 1e-9 * rises.max()]
    if not len(rises):
        return 1.0, 0.1
    candidates, chances = acceptance(rises, 32)
    # The hot end counts exchanges by their cost, so that the most firmly held variables move.
    hot = temperature_at(HOT_MOVES * variables, chances @ rises / np.median(rises), candidates)
    cold = temperature_at(COLD_MOVES * variables, chances.sum(axis=1), candidates)
    return max(hot, 2 * cold), cold
