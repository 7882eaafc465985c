"""Finds the cheapest set of columns that covers every row.

After the reductions the search goes in rounds. Each thread improves the current cover, on all the
columns or on a part of them, and the round ends by merging the two cheapest covers.
"""

import math
from functools import partial

import numpy as np

from rlnn.base.best import Best
from rlnn.base.run import Run
from rlnn.energies.constrained.model import Model
from rlnn.searches.covering.cover import Cover
from rlnn.searches.covering.prices import core, price_rows
from rlnn.searches.covering.reductions import reduce
from rlnn.searches.covering.walker import Lift, Walker
from rlnn.searches.schedules import doubling_rounds, less_offers

# Shares of the time that remains, and of a round.
REDUCING_SHARE, PRICING_SHARE, ANNEALING_SHARE = 0.4, 0.05, 0.8
# If the costs differ, a round searches only a core, with this range of columns for each row.
CORE_SIZES = (0.7, 4.0)
# The first round's length, and the fewest rounds of a long run. If the instance is local, the first
# rounds are short, because the columns on the border between two parts cannot move freely.
SECONDS_PER_ROW, LOCAL_SECONDS_PER_ROW, ROUNDS = 3e-5, 5e-6, 5
# A part is a range of at least so many columns, and at least so many times the span of a row.
FEWEST_COLUMNS, FEWEST_SPANS = 2000, 4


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
    cover = Cover(matrix if is_open.all() else matrix[:, columns], flat.linear[columns])
    paid = flat.constant + float(flat.linear[is_taken].sum())
    start = (best.state[columns] > 0) & best.is_warm
    _search_cover(cover, start, partial(_placed, is_taken, columns), paid, best)


def _search_cover(cover: Cover, start: np.ndarray, lift: Lift, paid: float, best: Best) -> None:
    """Offer `best` ever cheaper covers. A lifted cover costs `paid` more than its columns do."""
    run, rng = best.run, np.random.default_rng(best.run.seed)
    solution = Walker(cover, start, rng).record
    run.spend(cover.set_up_cost)
    best.offer(lift(solution))
    if not cover.rows:
        return best.prove()
    if not best.remaining():
        return
    is_taken, rows, columns, solution = reduce(
        cover, solution, REDUCING_SHARE * best.remaining(), run
    )

    def lift_reduced(solution: np.ndarray) -> np.ndarray:
        return lift(_placed(is_taken, columns, solution))

    if not len(rows):
        best.offer(lift(is_taken))
        return best.prove()
    if not best.remaining():
        return
    rest, paid = cover.part(rows, columns), paid + float(cover.costs[is_taken].sum())
    ceiling = float(rest.costs[solution].sum())
    bound, reduced_costs = price_rows(rest, ceiling, PRICING_SHARE * best.remaining(), run)
    best.bound(paid + (bound if (rest.costs % 1).any() else math.ceil(bound)))
    _Rounds(rest, reduced_costs, lift_reduced, best).improve(solution, rng)


class _Rounds:
    """The search of a reduced instance, whose columns are numbered in breadth-first order."""

    def __init__(self, cover: Cover, reduced_costs: np.ndarray, lift: Lift, best: Best) -> None:
        self.cover, self.reduced_costs, self.lift, self.best = cover, reduced_costs, lift, best
        self.has_core = np.ptp(cover.costs) > 0 and cover.columns > 2 * cover.rows
        most_parts = cover.columns // max(FEWEST_COLUMNS, int(FEWEST_SPANS * cover.row_span()))
        #: Whether a range of columns holds nearly all of its neighbours, as in a mesh.
        self.is_local, threads = most_parts > 1, best.run.threads
        self.parts = next(n for n in range(max(most_parts, 1), 0, -1) if threads % n == 0)

    def improve(self, solution: np.ndarray, rng: np.random.Generator) -> None:
        cover, best, run = self.cover, self.best, self.best.run
        per_row = LOCAL_SECONDS_PER_ROW / self.parts if self.is_local else SECONDS_PER_ROW
        shortest = max(0.01, per_row * cover.rows)
        for number, seconds in doubling_rounds(best, shortest, run.remaining() / ROUNDS):
            ends = run.now() + less_offers(best, seconds, 1)
            part_of = np.arange(cover.columns) * self.parts // cover.columns
            part_of = np.roll(part_of, rng.integers(cover.columns))  # so that the borders move
            on_thread = partial(self._improve_part, solution, part_of, number, ends)
            found = np.array(run.in_parallel(on_thread, range(run.threads)))
            # Each group of consecutive threads has searched all the parts, and gives one cover.
            groups = found.reshape(-1, self.parts, cover.columns)
            covers = [*groups[:, part_of, np.arange(cover.columns)], solution]
            solution, second = sorted(covers, key=lambda one: cover.costs[one].sum())[:2]
            if not run.is_stopped:
                solution = cover.merge(second, solution)
            best.offer(self.lift(solution))

    def _improve_part(
        self, solution: np.ndarray, part_of: np.ndarray, number: int, ends: float, thread: int
    ) -> np.ndarray:
        cover, best, run = self.cover, self.best, self.best.run
        rng, part = np.random.default_rng([run.seed, number, thread]), thread % self.parts
        is_kept = part_of == part
        if self.has_core and number % 8 != 7:
            is_kept &= solution | core(cover.by_row, self.reduced_costs, rng.uniform(*CORE_SIZES))
        # Each row is the task of the last part that covers it, so the parts can change together.
        is_wanted = cover.by_row @ (solution & is_kept)
        is_wanted &= ~(cover.by_row @ (solution & (part_of > part)))
        if not is_wanted.any() or not run.remaining():
            return solution
        kept = np.flatnonzero(is_kept)
        cover = cover if is_kept.all() else cover.part(np.flatnonzero(is_wanted), kept)
        run.spend(cover.set_up_cost)
        walker = Walker(cover, solution[kept], rng)

        def lift(record: np.ndarray) -> np.ndarray:
            return self.lift(_placed(solution, kept, record))

        # Annealing starts afresh. It beats row weighting on large graphs without local structure.
        if not self.is_local and (number + 2 * thread + best.is_warm) % 4 == 0:
            walker.anneal(ANNEALING_SHARE * (ends - run.now()), best, lift)
        walker.search_with_weights(ends - run.now(), best, lift)
        return _placed(solution, kept, walker.record)


def _placed(whole: np.ndarray, places: np.ndarray, values: np.ndarray) -> np.ndarray:
    """A copy of `whole` with `values` in these `places`."""
    whole = whole.copy()
    whole[places] = values
    return whole
