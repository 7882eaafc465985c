"""Rounds of annealing over ejection chains, each of which reheats an earlier state."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy import sparse

from rlnn.base.properties import cached_property
from rlnn.base.run import Run
from rlnn.energies.packed.rows import sparse_arrays
from rlnn.energies.quadratic import Energy
from rlnn.searches.ejection import kernel
from rlnn.searches.schedules import acceptance, cooling, log_uniform, temperature_at
from rlnn.searches.tools import new_record, new_stream

#: The number of ejection chains in a step.
TRIES = 8
#: The share of the moves from a local minimum that is accepted at a round's start and end.
FIRST_HOT_SHARE, HOT_SHARES, COLD_SHARE = 0.2, (0.03, 0.4), 0.002
# The first round and a quench are in sweeps. Rounds grow until each is 1/ROUNDS of the time.
SHORTEST_ROUND, QUENCH, ROUNDS, ROUND_GROWTH = 100, 3, 4, 1.5


@dataclass(frozen=True, eq=False)
class Landscape:
    """`energy` plus `weights`·(`rows`·x + slack − `targets`)², at the best slacks in `ranges`."""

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
        rows, limits = self.rows, np.column_stack([self.weights, self.ranges])
        by_row, by_node = sparse_arrays(rows), sparse_arrays(rows.T.tocsr())
        return kernel.Layout(sparse_arrays(self.energy.coupling), by_row, by_node, limits)

    @cached_property
    def step_cost(self) -> float:
        in_rows = np.diff(self.rows.indptr).max(initial=0)
        return TRIES * 1e-8 * (12 + self.energy.coupling.nnz / self.energy.nodes + in_rows)

    def fines(self, wanted: np.ndarray) -> np.ndarray:
        """Each row's penalty, given the slack that would satisfy it."""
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


def anneal_ejections(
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
        hot_share = log_uniform(*HOT_SHARES, rng)


def _temperatures(rises: np.ndarray, shares: list[float]) -> list[float]:
    """The temperatures at which these shares of the moves would be accepted."""
    rises = rises[:: len(rises) // 1024 + 1]
    rises = rises[rises > 1e-13 * rises.max()]
    if not len(rises):
        return [1e-300] * len(shares)
    candidates, chances = acceptance(rises, 64)
    return [temperature_at(share, chances.mean(axis=1), candidates) for share in shares]
