"""The usual methods for an objective that can only be called."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from rlnn.base.errors import InputError, require_above
from rlnn.base.run import EvaluationsSpent
from rlnn.samplers.black_box.calling import BoxSampler, Calls
from rlnn.samplers.black_box.moves import flipped

#: The last temperature of `RandomSwaps`, as a share of the first.
COOLING = 1 / 30
#: The weight of the newest step in the mean size of a change.
CHANGE_RATE = 0.01
#: From this share of the budget on, `LazyGreedy` completes its set without further calls.
LAST_GREEDY_CALL = 0.98


@dataclass
class RandomSwaps(BoxSampler):
    """Simulated annealing. A move is a random swap or, if any number may be chosen, a flip.

    The first temperature is `heat` times the recent mean size of a change in energy.
    """

    heat: float = 0.1

    def __post_init__(self) -> None:
        require_above("heat", self.heat)

    def begin(self, calls: Calls, rows: np.ndarray, rng: np.random.Generator) -> Any:
        if calls.box.count_states() == 1:
            raise EvaluationsSpent
        return 0.0

    def step(
        self, calls: Calls, rows: np.ndarray, memory: Any, time: float, rng: np.random.Generator
    ) -> tuple[np.ndarray, Any]:
        size, box = memory, calls.box
        before, proposed = box.values(rows), np.array([box.neighbour(row, rng) for row in rows])
        after = calls.values(proposed)
        if (is_finite := np.isfinite(before + after)).any():
            change = np.abs(after[is_finite] - before[is_finite]).mean()
            size = size + CHANGE_RATE * (change - size) if size else change
        allowed = self.heat * size * COOLING**time * rng.exponential(size=len(rows))
        return np.where((after <= before + allowed)[:, None], proposed, rows), size


class LazyGreedy(BoxSampler):
    """Adds the node that gains most, and scores a node again only while its last gain leads.

    It calls the objective on sets of fewer than `choose` nodes. If the budget ends first, the last
    known gains complete the set. If any number may be chosen, it stops when no node gains.
    """

    def begin(self, calls: Calls, rows: np.ndarray, rng: np.random.Generator) -> Any:
        box = calls.box
        return box.ones.copy(), np.where(box.open, math.inf, -math.inf), box.open.copy()

    def step(
        self, calls: Calls, rows: np.ndarray, memory: Any, time: float, rng: np.random.Generator
    ) -> tuple[np.ndarray, Any]:
        if memory is None:
            raise EvaluationsSpent
        (chosen, gains, is_stale), box, chains = memory, calls.box, len(rows)
        # The chosen set may cost a call, and the final one needs another.
        count = int(min(chains, calls.left - 2)) if time < LAST_GREEDY_CALL else 0
        if count < 1:
            gains[gains == math.inf], is_stale[:] = np.finfo(float).min, False
        while chosen.sum() != box.choose and gains.max() > (-math.inf if box.choose else 0):
            if is_stale[best := gains.argmax()]:
                nodes = np.flatnonzero(is_stale)
                nodes = nodes[np.argsort(-gains[nodes], kind="stable")[:count]]
                sets = np.array([chosen, *(flipped(chosen, node) for node in nodes)])
                values = calls.values(sets).clip(max=1e300)
                gains[nodes], is_stale[nodes] = values[0] - values[1:], False
                return rows, memory
            chosen[best], gains[best] = True, -math.inf
            is_stale[:] = box.open & ~chosen & (count > 0)
        return np.array([chosen] * chains), None


class HighestDegree(BoxSampler):
    """Again and again, chooses the node with the most edges to unchosen nodes."""

    def step(
        self, calls: Calls, rows: np.ndarray, memory: Any, time: float, rng: np.random.Generator
    ) -> tuple[np.ndarray, Any]:
        if (box := calls.box).open_ones is None:
            raise InputError("the method degree needs a number of nodes to choose")
        if memory:
            raise EvaluationsSpent
        chosen, links = box.ones.copy(), box.graph.successors.copy()
        links.data[:] = 1
        for _ in range(box.open_ones):
            chosen[np.where(box.open & ~chosen, links @ ~chosen, -1).argmax()] = True
        return np.array([chosen] * len(rows)), True
