"""The search for any model: integers, choices and permutations, under any costs and rows."""

from functools import partial
from typing import NamedTuple

import numpy as np

from rlnn.base.best import Best
from rlnn.base.run import Run
from rlnn.energies.constrained.model import Model
from rlnn.searches.general import pairs
from rlnn.searches.general.moves import Walk
from rlnn.searches.general.walker import Walker
from rlnn.searches.schedules import cooling, doubling_rounds, log_uniform, one_round

# Each round draws its first temperature between these, in units of a move's typical cost.
HOTTEST, COOLING = (0.01, 1.0), 10
TENURE, PAIRS_PACE = (6, 20), (0.005, 0.15)
SECONDS_PER_COLUMN, ROUNDS = 5e-5, 16
MENDING_SWEEPS = 300
# The work of a step: a part that is always paid, and one for each entry of a column, or each row.
ANNEALING_COSTS, PAIRS_COSTS = (1e-5, 1e-6), (2e-6, 2e-7)


class Plan(NamedTuple):
    """How a round is run. Later rounds mostly vary the plans that have done well."""

    hottest: float
    #: Whether the annealing is brief, and the tabu search over pairs follows it.
    with_pairs: bool


def search(model: Model, best: Best, run: Run) -> None:
    walker, variables = Walker(model, best.state), model.variables
    best.bound(model.flat.floor)
    shortest = max(0.01, SECONDS_PER_COLUMN * variables.columns)
    has_pairs, rows = pairs.suits(model), model.flat.rows.matrix
    entries = (rows.nnz + model.flat.quadratic.nnz) / max(variables.columns, 1)
    annealing_cost = ANNEALING_COSTS[0] + ANNEALING_COSTS[1] * entries
    pairs_cost = PAIRS_COSTS[0] + PAIRS_COSTS[1] * rows.shape[0]

    def on_thread(thread: int, rng: np.random.Generator) -> None:
        tried: list[tuple[tuple[float, float], Plan]] = []
        for number, seconds in doubling_rounds(best, shortest, run.remaining() / ROUNDS):
            hottest = log_uniform(*HOTTEST, rng) if number else 0.1 / 4**thread
            plan = Plan(hottest, has_pairs and (number + thread) % 2 == 1)
            if number > 5 and rng.random() < 0.7:
                plan = sorted(tried, key=lambda pair: pair[0])[rng.integers(4)][1]
                plan = plan._replace(hottest=plan.hottest * 2 ** rng.uniform(-1, 1))
            goes_on = (best.is_warm or number > 0) and rng.random() < 0.5
            walk = walker.new_walk(best.state if goes_on else walker.blank(rng), rng)
            anneal(walk, plan.hottest, seconds / 10 if plan.with_pairs else seconds)
            if plan.with_pairs:
                search_pairs(walk, 0.9 * seconds, rng)
            tried.append((model.rank(walker.state(walk)), plan))

    def anneal(walk: Walk, hottest: float, seconds: float) -> None:
        step, started = 0, run.now()
        for progress in one_round(best, seconds, annealing_cost, partial(walker.state, walk)):
            sweeps = step / walker.period * seconds / max(run.now() - started, 1e-9)
            temperatures = cooling(hottest, hottest / COOLING, progress)
            walker.anneal(walk, temperatures, step, sweeps, is_late=progress[0] > 0.8)
            step += len(progress)

    def search_pairs(walk: Walk, seconds: float, rng: np.random.Generator) -> None:
        lanes, step = pairs.new_lanes(model, walker.usual), 0
        tenure, pace = int(rng.integers(*TENURE)), log_uniform(*PAIRS_PACE, rng)
        tabu = pairs.Tabu(tenure, pace, walker.least_gain)
        for progress in one_round(best, seconds, pairs_cost, partial(walker.state, walk)):
            steps = step, (step := step + len(progress))
            pairs.search(walker.layout, walk, lanes, steps, tabu)

    run.on_each_thread(on_thread)


def mend(model: Model, state: np.ndarray, run: Run) -> np.ndarray:
    """A feasible state near `state`, if a fixed amount of work at zero temperature finds one."""
    if run.is_stopped:
        return state
    walker = Walker(model, state)
    walk = walker.new_walk(state, np.random.default_rng(run.seed))
    for sweep in range(MENDING_SWEEPS):
        if walk.record.costs[1] < np.inf or not model.variables.columns or run.is_stopped:
            break
        walker.anneal(walk, np.zeros(walker.period), 0, MENDING_SWEEPS, sweep > MENDING_SWEEPS / 2)
    return min(state, walker.state(walk), key=model.rank)
