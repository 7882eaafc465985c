"""Large neighbourhood search: HiGHS solves a part of the program, and the rest stays as it is."""

import math
from collections.abc import Mapping

import numpy as np

from rlnn.base.best import Best
from rlnn.base.run import Run
from rlnn.searches.branching.highs import FAILED, SET_UP_COSTS, Job, cost_of
from rlnn.searches.branching.linear import Linearised
from rlnn.searches.branching.neighbourhoods import (
    KINDS,
    Guide,
    Neighbourhood,
    Relaxation,
)
from rlnn.searches.branching.tree import offer_bound

#: A sub-problem's first time limit. It grows with each failure, and shrinks with each success.
SHORTEST, GROWTH, SHRINKING = 0.08, 1.06, 0.8
#: HiGHS is ended if it takes this many times its limit.
OVERTIME = 10
#: The search begins with so many dives. Each gets a multiple of the time limit, and so many nodes.
FIRST_DIVES, DIVE_FACTOR, DIVE_NODES = 2, 5, 60
#: What costs more than it gains in a short search.
LIGHT: dict[str, object] = {
    "mip_heuristic_run_rins": False,
    "mip_heuristic_run_rens": False,
    "mip_heuristic_run_root_reduced_cost": False,
    "mip_heuristic_run_feasibility_jump": False,
    "mip_detect_symmetry": False,
    "mip_allow_restart": False,
    "mip_pscost_minreliable": 0,
    "mip_find_analytic_centre": False,
    "mip_allow_cut_separation_at_nodes": False,
}
#: The simplex method is exact, but on some programs ten times slower than the first-order method,
#: which is close enough to guide. So it gets only a share of the time, or a moment if that is more.
SIMPLEX, SIMPLEX_SHARE, SIMPLEX_MOMENT = {"solver": "simplex"}, 0.06, 0.2
FIRST_ORDER = {"solver": "pdlp", "kkt_tolerance": 1e-3, "pdlp_iteration_limit": 3000}
#: The most of the remaining time that either may take.
RELAXING_SHARE = 0.5
# The work of choosing and cutting out a part, for each entry of the matrix.
ENTRY_COST = 1e-7


class Parts:
    """All threads share one."""

    def __init__(self, linearised: Linearised, best: Best, run: Run) -> None:
        self._linearised, self._best, self._run = linearised, best, run
        self._program = program = linearised.program
        self._pattern = program.matrix.astype(np.bool_).astype(np.float64)
        self._integers = int((program.is_integer & (program.lowest < program.highest)).sum())
        self._kinds, self._dives = [Neighbourhood(kind) for kind in KINDS], Neighbourhood(None)
        self._seconds, self._has_failed = SHORTEST, False
        #: That of the whole program, and that of the last dive that found a better solution.
        self._relaxations: list[Relaxation] = []

    @property
    def is_ready(self) -> bool:
        """Whether there is a point to search around."""
        has_point = not self._best.rank[0] or bool(self._relaxations)
        return has_point and self._integers > 0 and not self._has_failed

    def relax(self) -> np.ndarray | None:
        """Solve the linear relaxation, and offer the bound that its prices prove."""
        if not self._integers:
            return None
        seconds = max(SIMPLEX_SHARE * self._run.remaining(), SIMPLEX_MOMENT)
        has_time = seconds > 1.5 * cost_of(SET_UP_COSTS, self._program.matrix.nnz)
        if has_time and (x := self._relax_by(SIMPLEX, seconds)) is not None:
            self._kinds.append(self._dives)  # they are worth it only if the simplex method is quick
            return x
        return self._relax_by(FIRST_ORDER, math.inf)

    def _relax_by(self, options: Mapping[str, object], seconds: float) -> np.ndarray | None:
        run, program = self._run, self._program
        with Job(program.relaxed(), run, run.seed, options=options) as job:
            for event in job.events(min(seconds, RELAXING_SHARE * run.remaining())):
                self._best.report()
                if event.relaxed:
                    x, duals = event.relaxed
                    reduced_costs, bound = program.priced(duals)
                    offer_bound(self._linearised, bound, self._best)
                    run.wait_turn()
                    self._relaxations = [Relaxation(x, reduced_costs)]
                    return x
        return None

    def solve_one(self, rng: np.random.Generator) -> None:
        run, best, program = self._run, self._best, self._program
        run.spend(ENTRY_COST * program.matrix.nnz)
        before, started = best.rank, run.now()
        reached = before
        kind, x = self._choose(rng), self._linearised.point(best.state)
        relaxation = (
            self._relaxations[rng.integers(len(self._relaxations))] if self._relaxations else None
        )
        is_free = kind.free_columns(Guide(program, self._pattern, relaxation), x, rng)
        with self._job(kind, is_free, x, int(rng.integers(2**31))) as job:
            for event in job.events(OVERTIME * job.seconds):
                if event.relaxed and kind is self._dives:
                    relaxation = Relaxation(event.relaxed[0], program.priced(event.relaxed[1])[0])
                if event.x is not None:
                    x[is_free] = event.x
                    reached = best.offer(self._linearised.state(x))
                best.report()
                # A first dive has more time only while there is no feasible state.
                has_first = before[0] and not best.rank[0]
                if has_first and run.now() > started + DIVE_FACTOR * self._seconds:
                    break
        run.wait_turn()
        has_gained = not reached[0] and reached < (before[0], before[1] - 1e-9 * abs(before[1]))
        if has_gained and kind is self._dives and relaxation:
            self._relaxations[1:] = [relaxation]
        kind.record(has_gained, run.now() - started)
        if job.status != "dead end":
            kind.resize(job.status in ("kOptimal", "kInfeasible"), 0.9 * self._integers)
        self._seconds = max(SHORTEST, self._seconds * (SHRINKING if has_gained else GROWTH))
        self._has_failed |= job.status == FAILED

    def _choose(self, rng: np.random.Generator) -> Neighbourhood:
        """Mostly a kind that has had success. Only a dive needs no feasible state."""
        if self._best.rank[0] or (
            self._kinds[-1] is self._dives and self._dives.tries < FIRST_DIVES
        ):
            return self._dives
        # Each kind's share of the time follows its success, however long its tries take.
        paces = [(1 + kind.tries) / (SHORTEST + kind.spent) for kind in self._kinds]
        chances = np.array([kind.success + 0.08 for kind in self._kinds]) ** 2 * paces
        return self._kinds[rng.choice(len(chances), p=chances / chances.sum())]

    def _job(self, kind: Neighbourhood, is_free: np.ndarray, x: np.ndarray, seed: int) -> Job:
        run, program = self._run, self._program
        if kind is not self._dives:
            return Job(program.restricted(is_free, x), run, seed, x[is_free], self._seconds, LIGHT)
        seconds, options = DIVE_FACTOR * self._seconds, LIGHT | {"mip_max_nodes": DIVE_NODES}
        if self._best.rank[0]:
            seconds = max(seconds, run.remaining() / 2)
        else:
            options["objective_bound"] = float(program.costs @ x)
        return Job(program, run, seed, None, seconds, options, math.ceil(kind.size))
