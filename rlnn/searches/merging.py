"""The best state of a quadratic energy, which takes the better parts of every offered state."""

import numpy as np

from rlnn.base.best import Best, Rank
from rlnn.base.run import Run
from rlnn.energies.forms import quadratic_resolution
from rlnn.energies.quadratic import Energy
from rlnn.searches.crossover import take_better_parts

# The work of an offer, for each node and each arc.
NODE_COST, ARC_COST = 1e-8, 5e-10


class MergingBest(Best):
    def __init__(self, energy: Energy, run: Run) -> None:
        def rank_of(state: np.ndarray) -> Rank:
            return energy.rank(state) if state.any() else (0.0, 0.0)

        self._energy, empty = energy, np.zeros(energy.nodes, np.bool_)
        cost = NODE_COST * energy.nodes + ARC_COST * energy.coupling.nnz
        super().__init__(empty, rank_of, cost, lambda: quadratic_resolution(energy), run)
        if run.initial is not None:
            self.offer(energy.descend(run.initial)[0][0])

    def offer(self, state: np.ndarray) -> Rank:
        """Merge `state` into the best one. Returns the rank of the result."""
        self.run.wait_turn()
        with self._lock:
            started, (_, before) = self.run.now(), self._rank
            if not self._energy.uniform:
                merged = self._state.copy()
                change = take_better_parts(self._energy, merged, state)
                self._state, self._rank = merged, (0.0, before + change)
            elif (rank := self._rank_of(state)) < self._rank:  # all nodes form one part
                self._state, self._rank = state, rank
            if self._rank[1] < before - 1e-12 * abs(before):
                self._improved = started
            if self._rank[1] < before:
                self._check_bound()
            self.offer_seconds = self.run.expect(self._offer_cost, self.run.now() - started)
            rank = self._rank
        self.run.spend(self._offer_cost)
        return rank


class Part:
    """The best state as seen by a search of the `open_nodes`. The others are as in `settled`."""

    def __init__(
        self,
        best: Best,
        open_nodes: np.ndarray | slice = slice(None),
        settled: np.ndarray | None = None,
    ) -> None:
        self.best, self._open = best, open_nodes
        self._settled = best.state if settled is None else settled
        self.nodes = len(self.state())

    def state(self) -> np.ndarray:
        return self.best.state[self._open]

    def whole(self, state: np.ndarray) -> np.ndarray:
        whole = self._settled.copy()
        whole[self._open] = state
        return whole

    def offer(self, state: np.ndarray) -> None:
        self.best.offer(self.whole(state))
