"""HiGHS's branch and bound on the whole program, and the proofs that come of it."""

import math
from contextlib import ExitStack

import numpy as np

from rlnn.base.best import Best
from rlnn.base.run import Run
from rlnn.searches.branching.highs import Event, Job
from rlnn.searches.branching.linear import Linearised, LinearProgram

#: If HiGHS ends with a solution that fails our check, it starts again with the next tolerance.
TOLERANCES = 1e-6, 1e-9
#: The most seconds for finding the state that comes closest to feasible in an infeasible model.
CLOSEST_SECONDS = 1.0


class Tree(ExitStack):
    def __init__(self, linearised: Linearised, best: Best, run: Run) -> None:
        super().__init__()
        self._linearised, self._best, self._run = linearised, best, run
        self._tolerances = list(TOLERANCES)
        self._job: Job | None = None
        self._known_cost, self.nodes, self.is_over = math.inf, 0, False

    def advance(self, seconds: float) -> None:
        best, job = self._best, self._job or self._start()
        for event in job.events(seconds):
            self.nodes = max(self.nodes, event.nodes)
            if event.x is not None and not (rank := self._offer(event.x))[0]:
                self._known_cost = min(self._known_cost, rank[1])
            offer_bound(self._linearised, event.bound, best)
            if event.status:
                self._conclude(event)
            # A solution at the root would turn HiGHS from its own heuristics, which are good.
            elif self.nodes and best.rank < (0, self._known_cost):
                self._known_cost = best.rank[1]
                job.tell(self._linearised.point(best.state))
            best.report()

    def pause(self) -> None:
        if self._job:
            self._job.pause()

    def _start(self) -> Job:
        best, linearised = self._best, self._linearised
        start = linearised.point(best.state) if best.is_warm and not best.rank[0] else None
        tolerance = self._tolerances.pop(0)
        options = {
            "mip_feasibility_tolerance": tolerance,
            "primal_feasibility_tolerance": min(tolerance, 1e-7),
        }
        job = Job(linearised.program, self._run, 0, start, options=options)
        self._job = self.enter_context(job)
        return job

    def _conclude(self, last: Event) -> None:
        """A verdict of HiGHS is a proof only if our own check of the best state agrees with it."""
        self.close()
        self._run.wait_turn()
        best, linearised, status = self._best, self._linearised, last.status
        self._job, self.is_over = None, status != "kOptimal" or not self._tolerances
        if status in ("kUnbounded", "kUnboundedOrInfeasible"):
            program = linearised.program
            status = self._solve(program._replace(costs=0 * program.costs), math.inf)
            status = "kUnbounded" if status == "kOptimal" else status
        if status == "kInfeasible":
            self._solve(linearised.elastic(), CLOSEST_SECONDS)
        excess, cost = best.rank
        if not linearised.is_trusted:
            return
        if status == "kUnbounded" and not excess:
            best.prove_unbounded()
        is_optimal = status == "kOptimal" and linearised.closes(last.bound, cost)
        if status == "kInfeasible" if excess else is_optimal:
            best.prove()

    def _solve(self, program: LinearProgram, seconds: float) -> str | None:
        with Job(program, self._run, self._run.seed) as job:
            for event in job.events(seconds):
                if event.x is not None:
                    self._offer(event.x)
        return job.status

    def _offer(self, x: np.ndarray) -> tuple[float, float]:
        return self._best.offer(self._linearised.state(x))


def offer_bound(linearised: Linearised, bound: float, best: Best) -> None:
    """Record a bound of HiGHS. If a feasible state refutes it, HiGHS is not trusted again."""
    if linearised.is_trusted and math.isfinite(bound):
        (excess, cost), floor = best.rank, linearised.floor(bound)
        if not excess and cost < floor - 1e-13 * abs(floor):
            linearised.is_trusted = False
        else:
            best.bound(floor)
