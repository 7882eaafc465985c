"""An energy that can only be called, and that remembers every value that it has paid for."""

import math
from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np

from rlnn.base.errors import InputError
from rlnn.energies.calls import Caller
from rlnn.energies.interface import BaseEnergy
from rlnn.graphs.graph import Graph

if TYPE_CHECKING:
    import torch

    from rlnn.energies.tensors.black_box import TorchBlackBox


class Payments:
    """The energies that calls have returned, by key. Training keeps them beyond one search."""

    def __init__(self) -> None:
        self.values: dict[bytes, float] = {}

    def authorize(self, calls: int) -> None:
        """It may raise an error to prevent these calls."""

    def keep(self, key: bytes, value: float) -> None:
        self.values[key] = value


class BlackBoxEnergy(BaseEnergy):
    """A valid state keeps the fixed values, and has `choose` ones unless that is None."""

    default_chains = 1

    def __init__(self, caller: Caller, graph: Graph, choose: int | None) -> None:
        self.caller, self.graph, self.choose = caller, graph, choose
        #: Whether each node is free to change, and whether it is fixed at 1.
        self.open, self.ones = np.ones(graph.nodes, np.bool_), np.zeros(graph.nodes, np.bool_)
        #: H of each state that this search has scored, by the state's key.
        self.known: dict[bytes, float] = {}
        #: The key of the best valid state among those.
        self.best: bytes | None = None
        self.paid = Payments()

    def fix(self, is_open: np.ndarray, ones: np.ndarray) -> None:
        self.open, self.ones = is_open, ones
        if self.open_ones is not None and not 0 <= self.open_ones <= is_open.sum():
            raise InputError(
                f"fixed chooses {ones.sum()} nodes and leaves {is_open.sum()} open, so no "
                f"solution has exactly {self.choose}"
            )

    @property
    def size(self) -> int:
        return self.graph.nodes

    @property
    def open_ones(self) -> int | None:
        """How many of the open nodes are chosen."""
        return None if self.choose is None else self.choose - int(self.ones.sum())

    def count_states(self) -> int:
        """The number of valid states."""
        count = int(self.open.sum())
        return 2**count if self.open_ones is None else math.comb(count, self.open_ones)

    def is_valid(self, state: np.ndarray) -> bool:
        has_size = self.choose is None or np.count_nonzero(state) == self.choose
        return has_size and np.array_equal(state & ~self.open, self.ones)

    def is_known(self, state: np.ndarray) -> bool:
        return key_of(state) in self.known

    def random_state(self, rng: np.random.Generator, share: float = 0.5) -> np.ndarray:
        """A valid state. If its size is free, `share` of the open nodes are chosen."""
        state, nodes = self.ones.copy(), np.flatnonzero(self.open)
        count = rng.binomial(len(nodes), share) if self.open_ones is None else self.open_ones
        state[rng.choice(nodes, count, replace=False)] = True
        return state

    def neighbour(self, state: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        """The state after a random swap or, if its size is free, a random flip."""
        moved = state.copy()
        for side in [self.open] if self.choose is None else [self.open & state, self.open & ~state]:
            nodes = np.flatnonzero(side)
            moved[nodes[rng.integers(len(nodes))]] ^= True
        return moved

    def values(self, states: np.ndarray) -> np.ndarray:
        """H of each row. The objective is called for the states that are new."""
        keys = [key_of(state) for state in states]
        new = {key: state for key, state in zip(keys, states, strict=True) if key not in self.known}
        for key, value in self._pay(new):
            self.known[key] = value
            if (self.best is None or value < self.known[self.best]) and self.is_valid(new[key]):
                self.best = key
        return np.array([self.known[key] for key in keys])

    def draws(self, state: np.ndarray, numbers: range) -> np.ndarray:
        """Further values of a noisy objective at one state. Each number is a call of its own."""
        repeated = {key_of(state) + b"#%d" % number: state for number in numbers}
        return np.array([value for _, value in self._pay(repeated)])

    def best_state(self) -> np.ndarray:
        """The first of `best_known`, without sorting."""
        assert self.best is not None
        return state_of(self.best, self.size)

    def best_known(self) -> Iterator[np.ndarray]:
        """The valid states that were scored, the best first."""
        keys = sorted(self.known, key=self.known.__getitem__)
        return filter(self.is_valid, (state_of(key, self.size) for key in keys))

    def rank(self, state: np.ndarray) -> tuple[float, float]:
        return float(not self.is_valid(state)), float(self.values(state[None])[0])

    def on(self, device: "torch.device | str", penalty: float) -> "TorchBlackBox":
        from rlnn.energies.tensors.black_box import TorchBlackBox

        return TorchBlackBox(self)

    def decoding_seconds(self, count: int) -> float:
        return 0.0

    def _pay(self, states: dict[bytes, np.ndarray]) -> Iterator[tuple[bytes, float]]:
        """Each key with its value, as soon as that is there, so that an error loses no other."""
        paid = self.paid.values
        yield from ((key, paid[key]) for key in states if key in paid)
        unpaid = {key: state for key, state in states.items() if key not in paid}
        self.paid.authorize(len(unpaid))
        yield from ((key, paid[key]) for key in self.caller.call(unpaid, self.paid.keep))


def key_of(state: np.ndarray) -> bytes:
    return np.packbits(state).tobytes()


def state_of(key: bytes, nodes: int) -> np.ndarray:
    return np.unpackbits(np.frombuffer(key, np.uint8), count=nodes).view(np.bool_)
