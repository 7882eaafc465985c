"""Quadratic assignment: a pool of permutations, whose crossings are annealed."""

import numpy as np

from rlnn.base.run import Run
from rlnn.energies.constrained.model import Model
from rlnn.energies.constrained.terms import Costs, Pairs
from rlnn.searches.models.best import Best
from rlnn.searches.models.forms import on_one_block
from rlnn.searches.models.swaps import kernel
from rlnn.searches.models.tools import cooling, new_record, new_stream

POOL, CROSSING_SHARE = 8, 0.7
# The exchanges that each variable should make in a sweep from a local minimum, hot and cold.
HOT_MOVES, COLD_MOVES = 3.0, 0.03
QUENCH_SWEEPS = 20
SECONDS_PER_CUBE, ROUNDS = 1e-7, 80
# The work of a step, for each exchange that it tries and for each entry of the fields.
TRY_COST, FIELD_COST = 4e-9, 2.5e-11


def is_assignment(model: Model) -> bool:
    return bool(on_one_block(model, True, Pairs) or on_one_block(model, True, Pairs, Costs))


def search_swaps(model: Model, best: Best, run: Run) -> None:
    variables = model.variables
    tables, linear = _tabulate(model)
    size, sweep = len(variables), len(tables.free)
    if sweep < 2:
        return best.prove()
    budget, cost = best.remaining(), TRY_COST * sweep / 2 + FIELD_COST * size**2

    def search(thread: int, rng: np.random.Generator) -> None:
        def new_walk(values: np.ndarray) -> kernel.Walk:
            fields = linear + np.einsum("ljm,ljc->mc", tables.flows, tables.distances[:, values])
            return kernel.Walk(values, fields, np.zeros(size), new_record(values), new_stream(rng))

        def anneal(walk: kernel.Walk, seconds: float, hottest: float, coldest: float) -> None:
            step = 0
            for progress in best.stretches(seconds, cost, walk.record.state.view):
                kernel.anneal(tables, walk, cooling(hottest, coldest, progress), step)
                step += len(progress)

        shortest = max(0.005, min(SECONDS_PER_CUBE * size**3, budget / 2))
        walk = new_walk(best.state.copy())
        for progress in run.stretches(QUENCH_SWEEPS * sweep, cost=cost):
            kernel.anneal(
                tables, walk, np.zeros(len(progress)), round(progress[0] * QUENCH_SWEEPS * sweep)
            )
            if not best.remaining():
                break
        best.offer(walk.record.state)
        hottest, coldest = _temperatures(tables, walk)
        pool = {model.rank(walk.record.state): walk.record.state}
        for _, seconds in best.rounds(shortest, budget / ROUNDS):
            values = variables.random_state(rng)
            first = hottest * (coldest / hottest) ** rng.uniform(0.1, 0.7)
            if (len(pool) == POOL or best.is_warm) and rng.random() < CROSSING_SHARE:
                mother, father = (list(pool.values())[rng.integers(len(pool))] for _ in range(2))
                values = variables.conform(np.where(rng.random(size) < 0.5, mother, father), rng)
                first = hottest * (coldest / hottest) ** rng.uniform(0.3, 0.9)
            anneal(walk := new_walk(values), seconds, first, coldest)
            pool[model.rank(walk.record.state)] = walk.record.state
            pool = {rank: pool[rank] for rank in sorted(pool)[:POOL]}

    run.on_each_thread(search)


def _tabulate(model: Model) -> tuple[kernel.Tables, np.ndarray]:
    """The tables, and the linear costs, which take in the diagonals."""
    [pairs] = (term for term in model.terms if isinstance(term, Pairs))
    a, b = pairs.matrix.toarray(), pairs.table.copy()
    linear = np.outer(a.diagonal(), b.diagonal())
    for term in model.terms:
        if isinstance(term, Costs):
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


def _temperatures(tables: kernel.Tables, walk: kernel.Walk) -> tuple[float, float]:
    """From what each exchange costs at a local minimum, so that any scale of weights suits."""
    placed = walk.fields[:, walk.values]
    rises = placed + placed.T - placed.diagonal() - placed.diagonal()[:, None]
    rises += tables.both_flows * tables.both_distances[np.ix_(walk.values, walk.values)]
    rises = np.abs(rises[:: len(rises) // 100 + 1])
    variables, rises = len(rises), rises[rises > 1e-9 * rises.max()]
    if not len(rises):
        return 1.0, 0.1
    candidates = np.geomspace(rises.min() / 10, rises.max(), 32)
    chances = np.exp(-rises / candidates[:, None])
    # The hot end counts exchanges by their cost, so that the most firmly held variables move.
    by_cost = chances @ rises / np.median(rises)
    hot, cold = (
        float(np.exp(np.interp(np.log(moves * variables), np.log(counts), np.log(candidates))))
        for moves, counts in ((HOT_MOVES, by_cost), (COLD_MOVES, chances.sum(axis=1)))
    )
    return max(hot, 2 * cold), cold
