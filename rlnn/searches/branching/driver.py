"""Shares the threads among branch and bound, sub-problems and local search."""

import math
import time
from collections import defaultdict

import numpy as np

from rlnn.base.best import Best
from rlnn.base.errors import InputError
from rlnn.base.run import STRETCH_SECONDS, Run
from rlnn.energies.constrained.model import UNCOUNTED, Model
from rlnn.searches.branching.highs import GRACE_SECONDS, ROOT_COSTS, cost_of, start_up
from rlnn.searches.branching.linear import Linearised, is_linear
from rlnn.searches.branching.parts import Parts
from rlnn.searches.branching.tree import Tree
from rlnn.searches.general.driver import Rounds

#: With fewer seconds, or more products of bits, local search alone does better.
SHORTEST_RUN, MOST_PRODUCTS = 0.05, 2000
#: Each thread that solves sub-problems has a process for HiGHS. Any others search locally.
MOST_PROCESSES = 8
SLICE_SECONDS = 0.05
#: A first round of local search must leave time for the relaxation, which guides the next.
FIRST_ROUND_SHARE = 0.15
#: The tree's share of a thread: if that is the only one, and if the tree is of little use.
LONE_TREE_SHARE, STUCK_TREE_SHARE = 0.5, 0.25
#: The tree has this share of the time to leave its root, if there is time for so many steps there.
PATIENCE, FEWEST_ROOT_STEPS = 0.15, 6
#: The shares of the remaining time for local search. It gets the most only while the gap is wide,
#: since HiGHS then learns little from its relaxations.
LEAST_LOCAL_SHARE, USUAL_LOCAL_SHARE, MOST_LOCAL_SHARE, WIDE_GAP = 0.08, 0.4, 0.85, 0.08


def suits(model: Model, run: Run) -> bool:
    if not model.variables.are_counted:
        return True
    flat = model.flat
    has_time = run.remaining() > max(SHORTEST_RUN, cost_of(ROOT_COSTS, flat.rows.matrix.nnz))
    return has_time and flat.quadratic.nnz <= 2 * MOST_PRODUCTS and is_linear(model)


def search(model: Model, best: Best, run: Run) -> None:
    if not is_linear(model):
        raise InputError(
            f"a model with a product of integers that are not bits takes no {UNCOUNTED}"
        )
    rounds = Rounds(model, best, run, FIRST_ROUND_SHARE) if model.variables.are_counted else None
    if rounds is None:  # in many programs, doing nothing is feasible
        best.offer(model.variables.conform(0 * best.state, np.random.default_rng(run.seed)))
    if run.remaining():
        start_up(run)
    if run.remaining():
        team = _Team(Linearised(model), rounds, best, run)
        # Ending HiGHS takes a moment.
        with run.within(run.remaining() - min(2 * GRACE_SECONDS, run.remaining() / 10)):
            run.on_each_thread(team.on_thread)


class _Team:
    """The first thread runs the tree. The second solves the relaxation, which guides the others."""

    def __init__(self, linearised: Linearised, rounds: Rounds | None, best: Best, run: Run) -> None:
        self._rounds, self._best, self._run = rounds, best, run
        self._tree, self._parts = Tree(linearised, best, run), Parts(linearised, best, run)
        self._is_relaxed, self._budget = False, run.remaining()
        root_cost = cost_of(ROOT_COSTS, linearised.program.matrix.nnz)
        self._is_large = FEWEST_ROOT_STEPS * root_cost > self._budget

    def on_thread(self, thread: int, rng: np.random.Generator) -> None:
        run, tree, spent = self._run, self._tree, defaultdict[str, float](float)
        rounds = self._rounds and self._rounds.on_thread(thread, rng)
        try:
            while self._best.remaining():
                task, started = self._next_task(thread, spent, rounds is not None), run.now()
                if task != "tree" and thread == 0:
                    tree.pause()
                if task == "tree":
                    tree.advance(SLICE_SECONDS)
                elif task == "relaxation":
                    self._relax()
                elif task == "part":
                    self._parts.solve_one(rng)
                elif task == "local" and rounds:
                    rounds = rounds if next(rounds, None) else None
                elif tree.is_over or thread >= MOST_PROCESSES:
                    return
                else:  # the tree has yet to find a state to search around
                    run.spend(STRETCH_SECONDS)
                    time.sleep(STRETCH_SECONDS * (not run.repeatable))
                spent["part" if task == "relaxation" else task] += run.now() - started
        finally:
            if thread == 0:
                tree.close()

    def _next_task(self, thread: int, spent: dict[str, float], has_rounds: bool) -> str:
        """The task that is furthest behind its share of this thread's time."""
        local = self._local_share() if has_rounds else 0.0
        shares = {"local": local, "part": (1 - local) * self._parts.is_ready}
        if thread >= MOST_PROCESSES:
            del shares["part"]
        if thread == 0 and not self._tree.is_over:
            tree = 1.0 if self._run.threads > 1 else LONE_TREE_SHARE
            if self._is_tree_stuck(spent["tree"], local):
                tree = STUCK_TREE_SHARE
            shares = {task: share * (1 - tree) for task, share in shares.items()} | {"tree": tree}
        task = min(shares, key=lambda one: spent[one] / shares[one] if shares[one] else math.inf)
        is_ours = thread == min(1, self._run.threads - 1)
        if is_ours and not self._is_relaxed and (spent["local"] or not has_rounds):
            return "relaxation"
        return task if shares[task] else "nothing"

    def _is_tree_stuck(self, spent: float, local_share: float) -> bool:
        """Whether the tree is still at its root, and local search makes better use of a thread."""
        if self._tree.nodes or not self._rounds or self._best.rank[0]:
            return False
        if self._is_large:
            return local_share >= USUAL_LOCAL_SHARE
        reached = self._rounds.reached
        leads = local_share > USUAL_LOCAL_SHARE and reached is not None and not reached[0]
        return leads and spent > PATIENCE * self._budget

    def _local_share(self) -> float:
        """High while local search comes close to the best state, measured by the proven gap."""
        assert self._rounds
        (excess, cost), reached = self._best.rank, self._rounds.reached
        if excess:
            return USUAL_LOCAL_SHARE / (1 if reached is None else 2)
        gap = max(cost - self._best.floor, 1e-9)
        most = MOST_LOCAL_SHARE if gap > WIDE_GAP * abs(cost) else USUAL_LOCAL_SHARE
        if reached is None:
            return most
        if reached[0]:
            return most if reached[1] < cost else LEAST_LOCAL_SHARE
        return float(np.clip(1 - (reached[1] - cost) / gap, LEAST_LOCAL_SHARE, most))

    def _relax(self) -> None:
        x, self._is_relaxed = self._parts.relax(), True
        if self._rounds and x is not None:
            self._rounds.guide(x)
