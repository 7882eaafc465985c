"""Regularised Langevin dynamics with a learned Δ, for an objective that can only be called."""

import math
from typing import TYPE_CHECKING, Any

import numpy as np

from rlnn.base.run import EvaluationsSpent
from rlnn.energies.black_box import BlackBoxEnergy, key_of
from rlnn.networks.structure import Structure, moments
from rlnn.samplers.black_box.beliefs import Beliefs
from rlnn.samplers.black_box.calling import BoxSampler, Calls
from rlnn.samplers.black_box.moves import View, complete, depart, predict, usual_size
from rlnn.samplers.black_box.rollout import roll_out

if TYPE_CHECKING:
    from rlnn.networks.drops import DropNetwork

#: The Metropolis temperature falls geometrically between these, in the units of the drops.
TRAINED_TEMPERATURES, UNTRAINED_TEMPERATURES = (10.0, 0.1), (0.5, 0.1)
#: The most noise of a move's first half. So much lets every chosen node try another place.
DEPARTURE_NOISE = 5.0
#: The second half's noise, in standard deviations of a node's worth, at the start and the end.
DOUBT = 0.7, 0.2
#: Its further noise at the start, with a network. It falls to 0.
LANGEVIN_NOISE = 1.0
#: The number of flips is multiplied by these after an accepted and a rejected move.
GROWTH, SHRINKAGE = 1.2, 0.8
#: At most this share of `usual_size` flips at the start. It falls to one node, as this power of
#: the budget that is left.
MOST_FLIPS, FLIPS_POWER = 0.25, 2
#: A network sees how a node's worth changes with the state, so the learned worth counts less.
TRUST_BESIDE_NETWORK = 0.7
#: Without a network, the linear term uses so many features at most.
MOST_FEATURES = 40


class LearnedLangevin(BoxSampler):
    """The network, if there is one, predicts the drops, and each call corrects them.

    There is one current state. The chains are proposals from it, which can be scored in parallel.
    """

    def __init__(self, network: "DropNetwork | None" = None) -> None:
        self.network = network

    def begin(self, calls: Calls, rows: np.ndarray, rng: np.random.Generator) -> Any:
        if calls.box.count_states() == 1:
            raise EvaluationsSpent
        first = rows[calls.values(rows).argmin()].copy()
        return _Search(calls.box, self.network, first, rng)

    def step(
        self, calls: Calls, rows: np.ndarray, memory: Any, time: float, rng: np.random.Generator
    ) -> tuple[np.ndarray, Any]:
        search, chains = memory, len(rows)
        count = int(min(chains, calls.left, search.count_unknown()))
        if not count:
            raise EvaluationsSpent
        proposals = search.propose(count, time)
        rows = np.array(proposals + proposals[-1:] * (chains - count))
        search.judge(calls.values(rows).tolist()[:count], time)
        return rows, search


class _Search:
    def __init__(
        self,
        box: BlackBoxEnergy,
        network: "DropNetwork | None",
        state: np.ndarray,
        rng: np.random.Generator,
    ) -> None:
        self.box, self.network, self.rng = box, network, rng
        self._all_states, self._structure = box.count_states(), None
        self._constant = np.full((box.size, 1), 3, np.float32)
        if network is not None:
            self._graph = network.prepare(box.graph)
        elif box.graph.edges or box.graph.features is not None or np.ptp(box.graph.node_weights):
            self._structure = Structure(box.graph)
            self._moments = moments(self._structure.features(state)[:, :MOST_FEATURES])
        self.view, self.value = self._look(state), box.known[key_of(state)]
        trust = 1 if network is None else TRUST_BESIDE_NETWORK
        self.beliefs = Beliefs(box.size, self.view.features.shape[1], trust)
        self.flips, self._is_new = max(1.0, MOST_FLIPS * usual_size(box) / 2), True
        #: Each proposal that awaits its value, with the view from halfway to it.
        self._pending: dict[bytes, tuple[View | None, np.ndarray]] = {}

    def count_unknown(self) -> int:
        return self._all_states - len(self.box.known)

    def propose(self, count: int, time: float) -> list[np.ndarray]:
        """States that differ from one another, and from all that were scored."""
        self._pending.clear()
        for _ in range(count):
            halfway, state = self._move(time)
            while self._is_known(state):  # all that the move could reach is known
                halfway, state = None, self.box.neighbour(state, self.rng)
            self._pending[key_of(state)] = halfway, state
        return [state for _, state in self._pending.values()]

    def judge(self, values: list[float], time: float) -> None:
        """Learn from all the proposals, and move to the best if the Metropolis rule accepts it."""
        proposals = list(self._pending.values())
        for (halfway, state), value in zip(proposals, values, strict=True):
            if halfway is not None:
                self.beliefs.observe(self.view.state, halfway, state, self.value - value)
        first, last = UNTRAINED_TEMPERATURES if self.network is None else TRAINED_TEMPERATURES
        temperature = self.beliefs.unit * first * (last / first) ** time
        is_accepted = min(values) <= self.value + temperature * self.rng.exponential()
        most = MOST_FLIPS * usual_size(self.box) * (1 - time) ** FLIPS_POWER
        self.flips = max(1, min(most, self.flips * (GROWTH if is_accepted else SHRINKAGE)))
        if is_accepted:
            self.view, self.value = self._look(proposals[np.argmin(values)][1]), min(values)
            self.beliefs.widen()

    def _move(self, time: float) -> tuple[View | None, np.ndarray]:
        box, beliefs, rng, view = self.box, self.beliefs, self.rng, self.view
        if self._is_new and self.network is not None:
            self._is_new = False
            *_, end = roll_out(self.network, self._graph, box, view.state, rng)
            return None, end.state
        flips = math.floor(self.flips + rng.random())
        spread = np.interp(time, (0, 1), DOUBT) * np.sqrt(beliefs.variances)
        spread += 0 if self.network is None else LANGEVIN_NOISE * (1 - time)
        noise = spread * rng.standard_normal(box.size)
        state = depart(box, view, beliefs.drops(view) + noise, flips, rng, DEPARTURE_NOISE)
        halfway = view if state is view.state else self._look(state)
        return halfway, complete(box, state, beliefs.drops(halfway) + noise, flips, self._is_known)

    def _look(self, state: np.ndarray) -> View:
        """Its features are those of the linear term. The first is a constant."""
        if self.network is not None:
            return predict(self.network, self._graph, state)._replace(features=self._constant)
        features = self._constant
        if self._structure is not None:
            mean, scale = self._moments
            features = (self._structure.features(state)[:, :MOST_FEATURES] - mean) / scale
            features[:, :1] = self._constant
        return View(state, features, np.zeros(len(state)))

    def _is_known(self, state: np.ndarray) -> bool:
        return (key := key_of(state)) in self.box.known or key in self._pending
