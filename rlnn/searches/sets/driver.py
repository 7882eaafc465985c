"""The time-limited search for a heaviest independent set."""

import math
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from scipy import sparse

from rlnn.base.properties import cached_property
from rlnn.base.run import Run
from rlnn.energies.quadratic import Energy
from rlnn.searches.exchange.driver import Exchanger, walk_on_threads
from rlnn.searches.incumbent import Incumbent, Part
from rlnn.searches.picks.driver import pick_on_threads
from rlnn.searches.population.driver import anneal_populations
from rlnn.searches.population.sweeper import Sweeper, sweeps_in
from rlnn.searches.sets import reductions

SPARE_TIME = 10
# The work of the reductions, for each node and each arc.
REDUCING_COST = 5e-9
# Sweeps beat the walk on a sparse graph, given time for enough of them. They do not where the
# nodes lie in large cliques, which a sweep reads arc by arc and the walk crosses in one move.
SWEPT_DENSITY, FEWEST_SWEEPS, LARGE_CLIQUE = 0.06, 500, 8
# Without AVX-512 a sweep can take six times its nominal time, and is then judged by its timing.
FEWEST_TIMED_SWEEPS = 300
# Beyond so many nodes the chains outgrow the cache, and a sweep takes some times longer.
CACHED_NODES, UNCACHED_SLOWDOWN = 30_000, 3
# With time for many sweeps the walk gets a share first, since it wins on some designed graphs.
SHARED_FROM_SWEEPS, HALVED_FROM_SWEEPS = 5000, 20_000


@dataclass(frozen=True)
class Core:
    """What the reductions leave: the conflicts among the `nodes` that they did not settle."""

    settled: np.ndarray
    nodes: np.ndarray
    weights: np.ndarray
    starts: np.ndarray
    targets: np.ndarray

    @classmethod
    def of(cls, weights: np.ndarray, conflicts: sparse.csr_array) -> Self:
        starts, targets = conflicts.indptr, conflicts.indices
        status = reductions.settle_nodes(weights, starts, targets)
        nodes = np.flatnonzero(status == reductions.OPEN)
        if len(nodes) < len(weights):
            starts, targets = reductions.arcs_among(starts, targets, nodes)
        return cls(status == reductions.IN, nodes, weights[nodes], starts, targets)

    @cached_property
    def bound(self) -> float:
        return reductions.clique_cover_bound(self.weights, self.starts, self.targets)

    def sweeps_in(self, seconds: float) -> float:
        slowdown = UNCACHED_SLOWDOWN if len(self.nodes) > CACHED_NODES else 1
        return sweeps_in(seconds, len(self.nodes), len(self.targets)) / slowdown

    def exchanger(self) -> Exchanger:
        return Exchanger(self.weights, self.starts, self.targets)

    def sampler(self, seconds: float) -> Sweeper | Exchanger:
        """The one that does better in so much time."""
        nodes, arcs = len(self.nodes), len(self.targets)
        if (
            arcs > SWEPT_DENSITY * nodes**2
            or self.sweeps_in(seconds) < FEWEST_SWEEPS
            or self.weights.sum() > LARGE_CLIQUE * self.bound
        ):
            return self.exchanger()
        # A conflict costs just what it gains, so that a swap is two free flips.
        costs = np.minimum(self.weights.repeat(np.diff(self.starts)), self.weights[self.targets])
        coupling = sparse.csr_array((costs, self.targets, self.starts), (nodes, nodes))
        return Sweeper(Energy(-self.weights, coupling), of_sets=True)


def search_sets(energy: Energy, incumbent: Incumbent, run: Run) -> dict[str, Any]:
    return search_conflicts(-energy.linear, energy.coupling, incumbent, run)


def search_conflicts(
    weights: np.ndarray, conflicts: sparse.csr_array, incumbent: Incumbent, run: Run
) -> dict[str, Any]:
    """Settle the easy nodes, then anneal the others."""
    started, core = run.now(), Core.of(weights, conflicts)
    run.spend(REDUCING_COST * (len(weights) + conflicts.nnz))
    incumbent.offer(core.settled)
    if not len(core.nodes):
        incumbent.prove()
        return {"search": "reductions"}

    def bound(size: float = math.inf) -> None:
        """`size` is the most nodes in a set, where they all weigh the same."""
        incumbent.bound(-weights[core.settled].sum() - min(core.bound, size * core.weights[0]))

    # A bound costs about as much as the set-up so far, and can only save time that is to spare.
    if run.remaining() > SPARE_TIME * (run.now() - started):
        bound()
    sampler, part = core.sampler(run.remaining()), Part(incumbent, core.nodes, core.settled)
    if isinstance(sampler, Sweeper) and (
        run.remaining() < FEWEST_TIMED_SWEEPS * sampler.sweep_seconds(run)
    ):
        sampler = core.exchanger()
    if isinstance(sampler, Exchanger):
        masks = sampler.graph.masks
        if len(masks) and not np.ptp(core.weights) and pick_on_threads(masks, part, run, bound):
            return {"search": "picks", "chains": run.threads}
        return walk_on_threads(sampler, part, run)
    if (sweeps := core.sweeps_in(run.remaining())) > SHARED_FROM_SWEEPS:
        with run.within(run.remaining() * min(sweeps / HALVED_FROM_SWEEPS, 1) / 2):
            walked = walk_on_threads(core.exchanger(), part, run)
        if incumbent.optimal:
            return walked
    return anneal_populations(sampler, part, run)
