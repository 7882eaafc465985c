"""Regularised Langevin dynamics with a learned Δ, for an objective that can only be called."""

import math
from typing import TYPE_CHECKING, Any

import numpy as np

from rlnn.base.run import EvaluationsSpent
from rlnn.energies.black_box import BlackBoxEnergy, key_of
from rlnn.networks.structure import Structure, moments
from rlnn.samplers.black_box.beliefs import Beliefs
from rlnn.samplers.black_box.calling import BoxSampler, Calls
from rlnn.samplers.black_box.moves import View, complete, depart, usual_size
from rlnn.samplers.black_box.rollout import roll_out
from rlnn.samplers.black_box.tuning import Tuning, tuning_for

if TYPE_CHECKING:
    from rlnn.networks.drops import DropNetwork

#: The number of flips is multiplied by these after an accepted and a rejected move.
GROWTH, SHRINKAGE = 1.2, 0.8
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
        tuning = Tuning()
        if self.network is not None:
            tuning = tuning_for(float(self.network.score), calls.left / calls.box.open.sum())
        return _Search(calls.box, self.network, tuning, first, rng)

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
        tuning: Tuning,
        state: np.ndarray,
        rng: np.random.Generator,
    ) -> None:
        self.box, self.network, self.tuning, self.rng = box, network, tuning, rng
        self._all_states, self._structure = box.count_states(), None
        self._constant = np.full((box.size, 1), 3, np.float32)
        if network is not None:
            from rlnn.samplers.black_box.predictor import Predictor  # which imports torch

            self._predict = Predictor(network, network.prepare(box.graph))
        elif box.graph.edges or box.graph.features is not None or np.ptp(box.graph.node_weights):
            self._structure = Structure(box.graph)
            self._moments = moments(self._structure.features(state)[:, :MOST_FEATURES])
        self.view, self.value = self._look(state), box.known[key_of(state)]
        self.beliefs = Beliefs(box.size, self.view.features.shape[1], self.tuning)
        #: The number of flips of a move that first removes nodes, and of one that first adds them.
        self.flips = dict.fromkeys((True, False), max(1, self._most_flips(0) / 2))
        self._removes, self._is_new = False, True
        #: Each proposal that awaits its value, with the view from halfway to it.
        self._pending: dict[bytes, tuple[View | None, np.ndarray]] = {}

    def count_unknown(self) -> int:
        return self._all_states - len(self.box.known)

    def propose(self, count: int, time: float) -> list[np.ndarray]:
        """States that differ from one another, and from all that were scored."""
        self._pending.clear()
        self._removes = self.rng.random() < 0.5
        for _ in range(count):
            halfway, state = self._proposal(time)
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
        first, last = self.tuning.first_temperature, self.tuning.last_temperature
        temperature = self.beliefs.unit * first * (last / first) ** time
        is_accepted = min(values) <= self.value + temperature * self.rng.exponential()
        flips = self.flips[self._removes] * (GROWTH if is_accepted else SHRINKAGE)
        self.flips[self._removes] = max(1, min(self._most_flips(time), flips))
        if is_accepted:
            self.view, self.value = self._look(proposals[np.argmin(values)][1]), min(values)
            self.beliefs.widen()

    def _most_flips(self, time: float) -> float:
        return self.tuning.most_flips * usual_size(self.box) * (1 - time) ** self.tuning.flips_power

    def _proposal(self, time: float) -> tuple[View | None, np.ndarray]:
        """A state to score and the view from halfway through the move to it."""
        if self._is_new and self.network is not None:
            self._is_new = False
            *_, end = roll_out(self._predict, self.box, self.view.state, self.rng)
            return None, end.state
        view, removes = self.view, self._removes
        box, beliefs, rng, tuning = self.box, self.beliefs, self.rng, self.tuning
        flips = max(1, math.floor(self.flips[removes] + rng.random()))
        doubt = tuning.first_doubt + time * (tuning.last_doubt - tuning.first_doubt)
        spread = doubt * np.sqrt(beliefs.variances) + tuning.langevin_noise * (1 - time)
        noise = spread * rng.standard_normal(box.size)
        scores = beliefs.drops(view) + noise
        state = depart(box, view, scores, flips, removes, rng, tuning.departure_noise)
        halfway = view if state is view.state else self._look(state)
        return halfway, complete(box, state, beliefs.drops(halfway) + noise, flips, self._is_known)

    def _look(self, state: np.ndarray) -> View:
        """Its features are those of the linear term. The first is a constant."""
        if self.network is not None:
            drops = self.tuning.network_weight * self._predict(state).drops
            return View(state, self._constant, drops)
        features = self._constant
        if self._structure is not None:
            mean, scale = self._moments
            features = (self._structure.features(state)[:, :MOST_FEATURES] - mean) / scale
            features[:, :1] = self._constant
        return View(state, features, np.zeros(len(state)))

    def _is_known(self, state: np.ndarray) -> bool:
        return (key := key_of(state)) in self.box.known or key in self._pending
