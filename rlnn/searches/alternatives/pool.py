"""The cheapest distinct states that have been seen."""

import bisect
import math
from operator import attrgetter
from typing import NamedTuple

import numpy as np

from rlnn.searches.alternatives.spaces import Ranked, Space


class Entry(NamedTuple):
    cost: float
    key: bytes
    state: np.ndarray


class Pool:
    def __init__(self, space: Space, size: int) -> None:
        self._space, self._size = space, size
        #: The cheapest first, and among equals the earliest.
        self.entries: list[Entry] = []
        self._keys: set[bytes] = set()
        self._unexplored: list[Entry] = []

    @property
    def is_full(self) -> bool:
        return len(self.entries) == self._size

    def take(self, ranked: Ranked) -> None:
        for cost, state in ranked:
            if cost >= self._bar:
                return
            key = self._space.problem.canonical(state).tobytes()
            if key in self._keys or not self._space.admits(state):
                continue
            if self.is_full:
                last = self.entries.pop()
                self._keys.remove(last.key)
                if self._unexplored and self._unexplored[-1] is last:
                    self._unexplored.pop()
            self._keys.add(key)
            entry = Entry(cost, key, state)
            for entries in self.entries, self._unexplored:
                bisect.insort(entries, entry, key=attrgetter("cost"))

    def next_unexplored(self) -> Entry | None:
        """The cheapest entry that this method has not returned before."""
        return self._unexplored.pop(0) if self._unexplored else None

    @property
    def _bar(self) -> float:
        """The cost that a new state must beat, by more than a rounding error."""
        if not self.is_full:
            return math.inf
        return self.entries[-1].cost - 1e-14 * abs(self.entries[-1].cost)
