"""The search for any model: integers, choices and permutations, under any costs and rows."""

import bisect
import math
from collections.abc import Iterator
from functools import partial
from typing import NamedTuple

import numpy as np

from rlnn.base.best import Best, Rank
from rlnn.base.run import Run
from rlnn.energies.constrained.model import Model
from rlnn.searches.general import flips, pairs
from rlnn.searches.general.construction import offer_construction
from rlnn.searches.general.moves import Walk
from rlnn.searches.general.walker import Walker
from rlnn.searches.schedules import cooling, doubling_rounds, log_uniform, one_round

# Each round draws its first temperature between these, in units of a move's typical cost.
HOTTEST, FIRST_HEAT = (0.01, 1.0), 0.11
#: The share of the rounds that try a random plan.
EXPLORING = 0.25
# A gentle round starts with lighter rows and cools less. Brisk chains then mend what is broken.
COOLING, GENTLE_COOLING, GENTLE_WEIGHT = 10, 2.5, 0.4
TENURE, PAIRS_PACE = (6, 20), (0.005, 0.15)
SHORTEST_ROUND, SECONDS_PER_COLUMN, ROUNDS = 0.001, 5e-5, 16
MENDING_SWEEPS, MENDING_TRIES = 300, 6
# The work of a step: a part that is always paid, and one for each entry of a column, or each row.
CHAINS_COSTS, FLIPS_COSTS, PAIRS_COSTS = (1e-5, 1e-6), (3e-7, 6e-8), (2e-6, 2e-7)


class Plan(NamedTuple):
    """How a round is run. Later rounds mostly vary the plans that have done well."""

    hottest: float
    #: "chains", "flips", or "pairs", for a brief annealing that the tabu search over pairs follows.
    moves: str
    #: Whether the round starts from a rounding of the relaxation.
    is_guided: bool = False


def search(model: Model, best: Best, run: Run) -> None:
    rounds = Rounds(model, best, run)

    def on_thread(thread: int, rng: np.random.Generator) -> None:
        for _ in rounds.on_thread(thread, rng):
            pass

    run.on_each_thread(on_thread)


class Rounds:
    """Rounds of local search, which all threads share."""

    def __init__(self, model: Model, best: Best, run: Run, first_share: float = math.inf) -> None:
        """The first round takes at most `first_share` of the time, however large the model is."""
        self._model, self._best, self._run, self._first_share = model, best, run, first_share
        self._is_warm = offer_construction(model, best, run) or best.is_warm
        self._walker, rows = Walker(model, best.state), model.flat.rows.matrix
        best.bound(model.flat.floor)
        entries = (rows.nnz + model.flat.quadratic.nnz) / max(model.variables.columns, 1)
        #: The work of a step, for each kind of move that suits the model.
        self._costs = {"chains": CHAINS_COSTS[0] + CHAINS_COSTS[1] * entries}
        if flips.suits(self._walker.layout):
            self._costs["flips"] = FLIPS_COSTS[0] + FLIPS_COSTS[1] * entries
        if pairs.suits(model):
            self._costs["pairs"] = PAIRS_COSTS[0] + PAIRS_COSTS[1] * rows.shape[0]
        self._relaxed: np.ndarray | None = None
        self._begun, self._outcomes = 0, list[tuple[Rank, Plan]]()

    def guide(self, x: np.ndarray) -> None:
        """Let later rounds start near `x`, which begins with the relaxation's columns."""
        self._run.wait_turn()
        self._relaxed, self._begun, self._outcomes = x[: self._model.variables.columns], 0, []

    @property
    def reached(self) -> Rank | None:
        """The best rank of a round from a fresh start, once each kind of move has had one."""
        self._run.wait_turn()
        return self._outcomes[0][0] if len(self._outcomes) >= len(self._costs) else None

    def on_thread(self, thread: int, rng: np.random.Generator) -> Iterator[Rank]:
        """Run a round for each item. Yields the rank that it reached."""
        best, walker, budget = self._best, self._walker, self._run.remaining()
        wished = SECONDS_PER_COLUMN * self._model.variables.columns
        shortest = max(SHORTEST_ROUND, min(wished, self._first_share * budget))
        # On a large model, rounds have few sweeps. So they are colder, and build on each other.
        is_short = wished > budget / 4
        longest = max(budget / ROUNDS, min(budget / 5, 8 * shortest))
        for number, seconds in doubling_rounds(best, shortest, longest):
            may_go_on = number > 0 and (is_short or self.reached is not None)
            goes_on = may_go_on and rng.random() < 0.5
            goes_on |= self._is_warm and (number == 0 or (not best.is_warm and rng.random() < 0.5))
            plan = self._plan(rng, goes_on, is_short)
            start, relaxed = best.state if goes_on else walker.blank(rng), self._relaxed
            if not goes_on and relaxed is not None and (self.reached is None or rng.random() < 0.9):
                start, plan = walker.rounded(relaxed, rng), plan._replace(is_guided=True)
                seconds = min(max(seconds, min(3 * shortest, budget / 12)), best.remaining())
            rank = self._model.rank(self._round(start, plan, seconds, rng))
            self._run.wait_turn()
            if not goes_on:
                bisect.insort(self._outcomes, (rank, plan))
            yield rank

    def _plan(self, rng: np.random.Generator, goes_on: bool, is_short: bool) -> Plan:
        """Each kind of move has a first round. Then most rounds follow one of the best so far."""
        self._run.wait_turn()
        number, kinds = self._begun, list(self._costs)
        kinds.sort(key=lambda moves: is_short and moves != "flips")  # they make the most sweeps
        self._begun += not goes_on
        if number < len(kinds) and not (goes_on and self._outcomes):
            return Plan(FIRST_HEAT / 4 if is_short else FIRST_HEAT, kinds[number])
        if not self._outcomes or rng.random() < EXPLORING:
            return Plan(log_uniform(*HOTTEST, rng), str(rng.choice(kinds)))
        plan = self._outcomes[rng.integers(min(4, 1 + len(self._outcomes) // 4))][1]
        return Plan(plan.hottest * 2 ** rng.uniform(-0.7, 0.7), plan.moves)

    def _round(
        self, start: np.ndarray, plan: Plan, seconds: float, rng: np.random.Generator
    ) -> np.ndarray:
        walk = self._walker.new_walk(start, rng)
        if plan.moves == "pairs":
            self._anneal(walk, "chains", plan.hottest, 0.1 * seconds)
            self._search_pairs(walk, 0.9 * seconds, rng)
        elif plan.moves == "flips" or plan.is_guided:
            walk.weights[np.isinf(self._model.flat.rows.weights)] *= GENTLE_WEIGHT
            self._anneal(walk, plan.moves, plan.hottest, 0.8 * seconds, is_gentle=True)
            self._mend(walk, plan.hottest / GENTLE_COOLING, 0.2 * seconds)
        else:
            self._anneal(walk, "chains", plan.hottest, seconds)
            if self._best.rank[0]:
                self._mend(walk, plan.hottest / COOLING, 0.2 * seconds)
        return self._walker.state(walk)

    def _mend(self, walk: Walk, hottest: float, seconds: float) -> None:
        """Run short, cold chains until the walk has been feasible, or give up after a few."""
        for _ in range(MENDING_TRIES):
            self._anneal(walk, "chains", hottest, seconds)
            if walk.record.costs[1] < np.inf or not self._best.remaining():
                return

    def _anneal(
        self, walk: Walk, moves: str, hottest: float, seconds: float, is_gentle: bool = False
    ) -> None:
        walker, run = self._walker, self._run
        step, started, current = 0, run.now(), partial(walker.state, walk)
        coldest = hottest / (GENTLE_COOLING if is_gentle else COOLING)
        for progress in one_round(self._best, seconds, self._costs[moves], current):
            sweeps = step / walker.period * seconds / max(run.now() - started, 1e-9)
            weighing = walker.brisk(walk, sweeps, is_late=progress[0] > 0.8)
            weighing = walker.gentle(sweeps, moves) if is_gentle else weighing
            walker.anneal(walk, cooling(hottest, coldest, progress), step, weighing, moves)
            step += len(progress)

    def _search_pairs(self, walk: Walk, seconds: float, rng: np.random.Generator) -> None:
        walker, step = self._walker, 0
        lanes, current = pairs.new_lanes(self._model, walker.usual), partial(walker.state, walk)
        tenure, pace = int(rng.integers(*TENURE)), log_uniform(*PAIRS_PACE, rng)
        tabu = pairs.Tabu(tenure, pace, walker.least_gain)
        for progress in one_round(self._best, seconds, self._costs["pairs"], current):
            steps = step, (step := step + len(progress))
            pairs.search(walker.layout, walk, lanes, steps, tabu)


def mend(model: Model, state: np.ndarray, run: Run) -> np.ndarray:
    """A feasible state near `state`, if a fixed amount of work at zero temperature finds one."""
    if run.is_stopped:
        return state
    walker = Walker(model, state)
    walk = walker.new_walk(state, np.random.default_rng(run.seed))
    for sweep in range(MENDING_SWEEPS):
        if walk.record.costs[1] < np.inf or not model.variables.columns or run.is_stopped:
            break
        weighing = walker.brisk(walk, MENDING_SWEEPS, is_late=sweep > MENDING_SWEEPS / 2)
        walker.anneal(walk, np.zeros(walker.period), 0, weighing, "chains")
    return min(state, walker.state(walk), key=model.rank)
