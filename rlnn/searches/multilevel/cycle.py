"""One cycle: merge nodes until the graph is small, then split them again, annealing each level."""

from dataclasses import dataclass

import numpy as np

from rlnn.base.best import Best
from rlnn.searches.multilevel import kernel
from rlnn.searches.multilevel.kernel import Level
from rlnn.searches.schedules import cooling
from rlnn.searches.tools import best_of, new_record, new_set, new_stream

# Temperatures are in mean edge weights of the level.
COLDEST, MELTING = 0.15, 1.5
# The overload, in mean loads of the level, whose cost is the temperature, first and last.
FIRST_GIVE, LAST_GIVE = 6.0, 1.0
TRIES_PER_CALL = 300_000
# The most rounds of raising the penalty, and the most moves that they try after the deadline.
STIFFENINGS, LATE_TRIES = 60, 300_000
# The work of a level, of each of its arcs, and of each move that is tried there.
LEVEL_COST, ARC_COST, TRY_COST = 1e-4, 1e-8, 2e-8


@dataclass(frozen=True)
class Cycle:
    limits: np.ndarray
    #: The largest overload that rounding can explain.
    tolerance: float
    coarsest: int
    hottest: float
    sweeps: int
    best: Best
    rng: np.random.Generator

    def run(
        self, level: Level, groups: np.ndarray, parts: np.ndarray, is_free: np.ndarray, melt: bool
    ) -> np.ndarray:
        """Return new parts. Nodes merge only within `groups`, which share a part and `is_free`."""
        finer = []
        heaviest = 2 * level.loads.sum() / self.coarsest
        while len(parts) > self.coarsest and self.best.remaining():
            mates = kernel.match(level, groups, heaviest, new_stream(self.rng))
            leads = mates >= np.arange(len(mates))
            if leads.mean() > 0.95:
                break
            merged = (leads.cumsum(dtype=np.int32) - 1)[np.minimum(mates, np.arange(len(mates)))]
            finer.append((level, merged, is_free))
            level = _contracted(level, mates, merged)
            groups, parts, is_free = groups[leads], parts[leads], is_free[leads]
        hottest = max(MELTING, self.hottest) if melt else self.hottest
        parts = self._anneal(level, parts, is_free, hottest, is_finest=not finer)
        while finer:
            level, merged, is_free = finer.pop()
            parts = self._anneal(level, parts[merged], is_free, self.hottest, is_finest=not finer)
        return parts

    def _anneal(
        self, level: Level, parts: np.ndarray, is_free: np.ndarray, hottest: float, is_finest: bool
    ) -> np.ndarray:
        nodes, load = len(parts), float(level.loads.mean()) or 1.0
        weight = float(np.abs(level.weights[: 2**16]).mean()) if len(level.weights) else 1.0
        parts = parts.astype(np.int32)
        tables = -self.limits, np.zeros(nodes), np.zeros(nodes, np.int32), new_set(nodes)
        walk = kernel.Walk(parts, is_free, *tables, new_record(parts), new_stream(self.rng))
        self.best.run.spend(LEVEL_COST + ARC_COST * len(level.targets))
        kernel.begin(level, walk)
        slack = self.tolerance if is_finest else load
        progress = np.linspace(0, 1, self.sweeps)
        temperatures = (weight or 1.0) * cooling(hottest, COLDEST, progress)
        stiffnesses = temperatures / (load * cooling(FIRST_GIVE, LAST_GIVE, progress)) ** 2
        done = 0
        while done < self.sweeps and self.best.remaining():
            some = slice(done, done + 1 + TRIES_PER_CALL // (int(walk.boundary[0]) + 100))
            self.best.run.spend(TRY_COST * len(temperatures[some]) * int(walk.boundary[0]))
            kernel.anneal(level, walk, temperatures[some], stiffnesses[some], slack)
            done = some.stop
        # Raise the penalty gradually, so that overloaded parts make their cheapest moves first.
        growth, late_tries = 1.5 if self.best.remaining() else 8.0, 0
        for stiffness in stiffnesses[-1] * growth ** np.arange(STIFFENINGS):
            is_late = not self.best.remaining()
            may_go_on = not is_late or (is_finest and late_tries < LATE_TRIES)
            if walk.overloads.max() <= slack or not may_go_on:
                break
            late_tries += is_late * 3 * int(walk.boundary[0])
            kernel.anneal(level, walk, temperatures[-1:].repeat(3), np.full(3, stiffness), slack)
        return best_of(walk.record, parts)


def _contracted(level: Level, mates: np.ndarray, merged: np.ndarray) -> Level:
    nodes = int(merged.max()) + 1
    starts, loads = np.zeros(nodes + 1, np.int32), np.zeros(nodes)
    targets, weights = np.empty_like(level.targets), np.empty_like(level.weights)
    coarse = Level(starts, targets, weights, loads)
    kernel.contract(level, mates, merged, coarse, np.full(nodes, -1, np.int32))
    return Level(starts, targets[: starts[-1]], weights[: starts[-1]], loads)
