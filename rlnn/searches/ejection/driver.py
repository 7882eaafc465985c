"""Rounds of annealing over chains of flips, each of which reheats an earlier state."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy import sparse

from rlnn.base.properties import cached_property
from rlnn.base.run import Run
from rlnn.energies.constrained.flat import compact
from rlnn.energies.quadratic import Energy
from rlnn.searches.ejection import kernel
from rlnn.searches.models.tools import cooling, new_record, new_stream

#: The chains of a step.
TRIES = 8
#: The share of the chains from a local minimum that would pass, at a round's start and end.
FIRST_HOT_SHARE, HOT_SHARES, COLD_SHARE = 0.2, (0.03, 0.4), 0.002
# A round is so many chains from each node, or else a share of the time.
SHORTEST_ROUND, QUENCH, ROUNDS, ROUND_GROWTH = 100, 3, 4, 1.5


@dataclass(frozen=True, eq=False)
class Landscape:
    """An energy, and `weights`·(`rows`·x + slack − `targets`)² at the best slacks in range."""

    energy: Energy
    rows: sparse.csr_array
    weights: np.ndarray
    targets: np.ndarray
    ranges: np.ndarray

    @classmethod
    def of(cls, energy: Energy) -> Self:
        return cls(energy, sparse.csr_array((0, energy.nodes)), *np.zeros((3, 0)))

    @cached_property
    def layout(self) -> kernel.Layout:
        coupling, by_row, by_node = (
            (matrix.indptr, matrix.indices, matrix.data)
            for matrix in map(compact, (self.energy.coupling, self.rows, self.rows.T.tocsr()))
        )
        return kernel.Layout(
            coupling, by_row, by_node, np.column_stack([self.weights, self.ranges])
        )

    @cached_property
    def step_cost(self) -> float:
        in_rows = np.diff(self.rows.indptr).max(initial=0)
        return TRIES * 1e-8 * (12 + self.energy.coupling.nnz / self.energy.nodes + in_rows)

    def fines(self, wanted: np.ndarray) -> np.ndarray:
        """What the rows cost if they want so much slack."""
        return self.weights * (wanted - np.rint(wanted).clip(0, self.ranges)) ** 2

    def new_walk(self, state: np.ndarray, rng: np.random.Generator) -> kernel.Walk:
        fields, wanted = self.energy.gradient(state), self.targets - self.rows @ state
        fines = self.fines(wanted)
        return kernel.Walk(
            state.copy(),
            fields,
            steps=1.0 - 2 * state,
            wanted=wanted,
            fines=fines,
            trail=np.zeros(kernel.TRAIL_LENGTH, np.int64),
            rises=np.zeros(len(state)),
            record=new_record(state, (self.energy.linear + fields) @ state / 2 + fines.sum()),
            stream=new_stream(rng),
        )


def anneal_chains(
    landscape: Landscape,
    start: np.ndarray,
    offer: Callable[[np.ndarray], None],
    run: Run,
    rng: np.random.Generator,
) -> None:
    """One thread's search, until the run ends."""
    layout, cost, sweep = landscape.layout, landscape.step_cost, len(start) // TRIES + 1

    def quench(state: np.ndarray) -> kernel.Walk:
        walk = landscape.new_walk(state, rng)
        for progress in run.stretches(QUENCH * sweep, cost=cost):
            kernel.anneal(layout, walk, np.zeros(len(progress)), TRIES)
            if not run.remaining():
                break
        return walk

    best = latest = quench(quench(start).x)
    offer(best.x)
    shortest = max(SHORTEST_ROUND * sweep * cost, 0.002)
    seconds, longest = shortest, max(run.remaining() / ROUNDS, shortest)
    hot_share = FIRST_HOT_SHARE
    while left := run.remaining():
        hottest, coldest = _temperatures(best.rises, [hot_share, COLD_SHARE])
        walk = landscape.new_walk((best if rng.random() < 0.5 else latest).x, rng)
        for progress in run.stretches(None, seconds if left > 1.5 * seconds else left, cost):
            kernel.anneal(layout, walk, cooling(hottest, coldest, progress), TRIES)
        has_gained = walk.record.costs[1] < best.record.costs[1]
        latest = quench(walk.record.state if has_gained else walk.x)
        best = min(latest, best, key=lambda one: one.record.costs[1])
        offer(latest.x)
        seconds = min(ROUND_GROWTH * seconds, longest)
        hot_share = cooling(*HOT_SHARES, rng.random(1))[0]


def _temperatures(rises: np.ndarray, shares: list[float]) -> np.ndarray:
    """Those at which such shares of the chains would be accepted."""
    rises = rises[:: len(rises) // 1024 + 1]
    rises = rises[rises > 1e-13 * rises.max()]
    if not len(rises):
        return np.zeros(len(shares)) + 1e-300
    candidates = np.geomspace(rises.min() / 10, rises.max(), 64)
    passing = np.exp(-rises / candidates[:, None]).mean(axis=1)
    return np.exp(np.interp(np.log(shares), np.log(passing), np.log(candidates)))
