"""Large neighbourhood search: HiGHS solves a part of the program, and the rest stays as it is."""

import numpy as np

from rlnn.base.best import Best
from rlnn.base.run import Run
from rlnn.searches.branching.highs import FAILED, Job
from rlnn.searches.branching.linear import Linearised
from rlnn.searches.branching.neighbourhoods import (
    KINDS,
    Guide,
    Neighbourhood,
    Relaxation,
    by_rounding,
)
from rlnn.searches.branching.tree import offer_bound

#: A sub-problem's first time limit. It grows with each failure, and shrinks with each success.
SHORTEST, GROWTH, SHRINKING = 0.08, 1.06, 0.8
#: What costs more than it gains in a short search.
LIGHT = {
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
#: The ways to solve the relaxation, and their shares of the time. The simplex method is exact, but
#: on some programs ten times slower than the first-order method, which is close enough to guide.
RELAXING = (
    (0.06, {"solver": "simplex"}),
    (0.3, {"solver": "pdlp", "kkt_tolerance": 1e-3, "pdlp_iteration_limit": 3000}),
)
# The work of choosing and cutting out a part, for each entry of the matrix.
ENTRY_COST = 1e-7


class Parts:
    """All threads share one."""

    def __init__(self, linearised: Linearised, best: Best, run: Run) -> None:
        self._linearised, self._best, self._run = linearised, best, run
        self._program, self._guide = linearised.program, Guide(linearised.program)
        self._kinds, self._seconds = [Neighbourhood(kind) for kind in KINDS], SHORTEST
        program = self._program
        self._works = bool((program.is_integer & (program.lowest < program.highest)).any())

    @property
    def is_ready(self) -> bool:
        """Whether there is a point to search around."""
        return self._works and (not self._best.rank[0] or self._guide.relaxation is not None)

    def relax(self) -> np.ndarray | None:
        """Solve the linear relaxation, and offer the bound that its prices prove."""
        run, program = self._run, self._program
        for share, options in RELAXING if self._works else ():
            with Job(program.relaxed(), run, run.seed, options=options) as job:
                for event in job.events(share * run.remaining()):
                    self._best.report()
                    if event.x is not None and event.duals is not None:
                        reduced_costs, bound = program.priced(event.duals)
                        offer_bound(self._linearised, bound, self._best)
                        run.wait_turn()
                        self._guide.relaxation = Relaxation(event.x, reduced_costs)
                        return event.x
        return None

    def solve_one(self, rng: np.random.Generator) -> None:
        run, best, program = self._run, self._best, self._program
        run.spend(ENTRY_COST * program.matrix.nnz)
        kind, before, relaxation = self._choose(rng), best.rank, self._guide.relaxation
        x = self._linearised.point(best.state)
        if (is_rounded := kind.priorities is by_rounding) and relaxation:
            x = np.where(program.is_integer, relaxation.x.round(), relaxation.x)
        is_free = kind.free_columns(self._guide, x, rng)
        part, start = program.restricted(is_free, x), None if is_rounded else x[is_free]
        seed, rank = int(rng.integers(2**31)), before
        with Job(part, run, seed, start, self._seconds, LIGHT) as job:
            for event in job.events(10 * self._seconds):
                if event.x is not None:
                    x[is_free] = event.x
                    rank = best.offer(self._linearised.state(x))
                best.report()
        run.wait_turn()
        has_gained = not rank[0] and rank < (before[0], before[1] - 1e-9 * abs(before[1]))
        kind.adapt(job.status in ("kOptimal", "kInfeasible"), has_gained)
        self._seconds = max(SHORTEST, self._seconds * (SHRINKING if has_gained else GROWTH))
        self._works &= job.status != FAILED

    def _choose(self, rng: np.random.Generator) -> Neighbourhood:
        """Mostly a kind that has had success. Only rounding needs no feasible state."""
        rounding, *others = self._kinds
        if self._best.rank[0] or (self._guide.relaxation and rounding.tries < 2):
            return rounding
        kinds = self._kinds if self._guide.relaxation else others
        chances = np.array([kind.success + 0.03 for kind in kinds]) ** 2
        return kinds[rng.choice(len(kinds), p=chances / chances.sum())]
