"""The time-limited search for a heaviest independent set."""

import math
from typing import Any

import numpy as np
from scipy import sparse

from rlnn.base.best import Best
from rlnn.base.properties import cached_property
from rlnn.base.run import Run
from rlnn.energies.quadratic import Energy
from rlnn.searches.exchange.driver import Exchanger, walk_on_threads
from rlnn.searches.merging import Part
from rlnn.searches.picks.driver import pick_on_threads
from rlnn.searches.population.driver import anneal_populations
from rlnn.searches.population.sweeper import Sweeper, sweeps_in
from rlnn.searches.sets import reductions

SPARE_TIME = 10
# The work of the reductions, for each node and each arc.
REDUCING_COST = 5e-9
# Sweeps beat the walk on a sparse graph, given time for enough of them. They do not where the
# nodes lie in large cliques, which a sweep reads arc by arc and the walk crosses in one move.
SWEPT_DENSITY, FEWEST_SWEEPS, LARGE_CLIQUE = 0.06, 400, 8
# With weights or on a slow CPU, a sweep takes several times its nominal time. So it is timed too.
FEWEST_TIMED_SWEEPS = 200
# Beyond this many nodes the chains outgrow the cache, and a sweep takes some times longer.
CACHED_NODES, UNCACHED_SLOWDOWN = 30_000, 3
# With time for many sweeps the walk gets a share first, since it wins on some designed graphs.
SHARED_FROM_SWEEPS, HALVED_FROM_SWEEPS = 5000, 20_000


class Core:
    """The `graph` on the `nodes` that the reductions leave open, and the `settled` members."""

    def __init__(self, weights: np.ndarray, conflicts: sparse.csr_array) -> None:
        graph = reductions.Weighted(weights, conflicts.indptr, conflicts.indices)
        status = reductions.settle_nodes(graph)
        self.settled = status == reductions.IN
        self.nodes = np.flatnonzero(status == reductions.OPEN)
        is_whole = len(self.nodes) == len(weights)
        self.graph = graph if is_whole else reductions.subgraph(graph, self.nodes)

    @cached_property
    def bound(self) -> float:
        return reductions.clique_cover_bound(self.graph)

    def sweeps_in(self, seconds: float) -> float:
        slowdown = UNCACHED_SLOWDOWN if len(self.nodes) > CACHED_NODES else 1
        return sweeps_in(seconds, len(self.nodes), len(self.graph.targets)) / slowdown

    def annealer(self, run: Run) -> Sweeper | Exchanger:
        """Sweeps or the exchange walk, whichever does better in the remaining time."""
        (weights, starts, targets), nodes = self.graph, len(self.nodes)
        if (
            len(targets) <= SWEPT_DENSITY * nodes**2
            and self.sweeps_in(run.remaining()) >= FEWEST_SWEEPS
            and weights.sum() <= LARGE_CLIQUE * self.bound
        ):
            # A conflict costs the weight of its lighter end, so that a swap is two free flips.
            costs = np.minimum(weights.repeat(np.diff(starts)), weights[targets])
            coupling = sparse.csr_array((costs, targets, starts), (nodes, nodes))
            sweeper = Sweeper(Energy(-weights, coupling), of_sets=True)
            if run.remaining() >= FEWEST_TIMED_SWEEPS * sweeper.sweep_seconds(run):
                return sweeper
        return Exchanger(*self.graph)


def search(energy: Energy, best: Best, run: Run) -> dict[str, Any]:
    return search_conflicts(-energy.linear, energy.coupling, best, run)


def annealer(energy: Energy, run: Run) -> Sweeper | Exchanger | None:
    core = Core(-energy.linear, energy.coupling)
    return core.annealer(run) if len(core.nodes) else None


def search_conflicts(
    weights: np.ndarray, conflicts: sparse.csr_array, best: Best, run: Run
) -> dict[str, Any]:
    """Settle the easy nodes, then anneal the others."""
    started, core = run.now(), Core(weights, conflicts)
    run.spend(REDUCING_COST * (len(weights) + conflicts.nnz))
    best.offer(core.settled)
    if not len(core.nodes):
        best.prove()
        return {"search": "reductions"}

    def bound(size: float = math.inf) -> None:
        """Bound the weight. For equal weights, `size` is the most nodes that a set can have."""
        best.bound(-weights[core.settled].sum() - min(core.bound, size * core.graph.weights[0]))

    # A bound costs about as much as the set-up so far, so it is computed only if time is ample.
    if run.remaining() > SPARE_TIME * (run.now() - started):
        bound()
    chosen, part = core.annealer(run), Part(best, core.nodes, core.settled)
    if isinstance(chosen, Exchanger):
        masks, is_unweighted = chosen.masks, not np.ptp(core.graph.weights)
        if len(masks) and is_unweighted and pick_on_threads(masks, part, run, bound):
            return {"search": "picks", "chains": run.threads}
        return walk_on_threads(chosen, part, run)
    if (sweeps := core.sweeps_in(run.remaining())) > SHARED_FROM_SWEEPS:
        with run.within(run.remaining() * min(sweeps / HALVED_FROM_SWEEPS, 1) / 2):
            walked = walk_on_threads(Exchanger(*core.graph), part, run)
        if best.is_finished:
            return walked
    return anneal_populations(chosen, part, run)
