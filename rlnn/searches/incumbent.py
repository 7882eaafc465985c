"""The best state of a search, which all its threads share and improve."""

import math
import threading
from collections.abc import Callable, Iterator

import numpy as np

from rlnn.base.run import Run
from rlnn.energies.quadratic import Energy
from rlnn.searches.crossover import take_better_parts

# The work of an offer, for each node and each arc.
NODE_COST, ARC_COST = 1e-8, 5e-10


class Incumbent:
    def __init__(self, energy: Energy, run: Run) -> None:
        self._energy, self._run = energy, run
        self._lock = threading.Lock()
        self._begun = self._improved = run.now()
        self._floor = -math.inf
        self.offer_seconds = 0.0
        self._offer_cost = NODE_COST * energy.nodes + ARC_COST * energy.coupling.nnz
        self._state, self._value = np.zeros(energy.nodes, np.bool_), 0.0
        if run.initial is not None:
            self.offer(energy.descend(run.initial)[0][0])

    @property
    def state(self) -> np.ndarray:
        self._run.wait_turn()
        return self._state

    @property
    def value(self) -> float:
        self._run.wait_turn()
        return self._value

    @property
    def optimal(self) -> bool:
        return self.value <= self._floor

    def bound(self, floor: float) -> None:
        """Note that no state's energy is below `floor`: reaching it ends the run."""
        self._run.wait_turn()
        self._floor = floor + 1e-13 * abs(floor)  # for sums that were taken in another order
        self._end_if_optimal()

    def prove(self) -> None:
        self.bound(self.value)

    def offer(self, state: np.ndarray) -> None:
        """Take from `state` whatever improves the best one."""
        energy, matrix = self._energy, self._energy.coupling
        self._run.wait_turn()
        with self._lock:
            started, before = self._run.now(), self.value
            if energy.uniform:  # which joins all nodes, so there are no parts to take
                if (value := float(energy.value(state))) < self.value:
                    self._state, self._value = state, value
            else:
                merged, rows = self.state.copy(), (matrix.indptr, matrix.indices, matrix.data)
                self._value += take_better_parts(energy.linear, *rows, merged, merged != state)
                self._state = merged
            if self.value < before - 1e-12 * abs(before):
                self._improved = started
            self._end_if_optimal()
            self.offer_seconds = self._run.expect(self._offer_cost, self._run.now() - started)
        self._run.spend(self._offer_cost)

    def report(self, current: Callable[[], np.ndarray] | None = None) -> None:
        """Tell the run's watcher. If it wants to look, a round's `current` state is offered.

        It looks by the real clock, so in a repeatable run a look must change nothing.
        """

        def best() -> np.ndarray:
            if current is not None and not self._run.repeatable:
                self.offer(current())
            return self.state

        self._run.report_best(self._begun, best)

    def stalled(self, patience: float) -> bool:
        """Whether the search has run `patience` times as long as it took to its last gain."""
        self._run.wait_turn()
        return self._run.now() - self._begun > patience * (self._improved - self._begun)

    def rounds(self, shortest: float, growth: float) -> Iterator[float]:
        """Lengths of ever longer rounds that fill the time.

        The short ones give an early answer, and show the long ones which temperatures matter.
        """
        later = int(math.log(max(self._run.remaining() / shortest, 1), growth))
        for rounds_left in range(max(later, 1), 0, -1):
            if left := self._run.remaining():
                yield left * (growth - 1) / (growth**rounds_left - 1)

    def less_offers(self, seconds: float, offers: int) -> float:
        """What is left of a round if each thread is to make `offers` at its end, in turn."""
        return max(seconds - offers * self._run.threads * self.offer_seconds, seconds / 2)

    def _end_if_optimal(self) -> None:
        if self.optimal:
            self._run.end()


class Part:
    """The incumbent, for a search of its `open_nodes` alone. The others are as in `settled`."""

    def __init__(
        self,
        incumbent: Incumbent,
        open_nodes: np.ndarray | slice = slice(None),
        settled: np.ndarray | None = None,
    ) -> None:
        self.incumbent, self._open = incumbent, open_nodes
        self._settled = incumbent.state if settled is None else settled
        self.nodes = len(self.state())

    def state(self) -> np.ndarray:
        return self.incumbent.state[self._open]

    def whole(self, state: np.ndarray) -> np.ndarray:
        whole = self._settled.copy()
        whole[self._open] = state
        return whole

    def offer(self, state: np.ndarray) -> None:
        self.incumbent.offer(self.whole(state))
