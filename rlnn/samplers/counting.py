"""Counts the states that a sampler scores, and keeps the count within the run's budget."""

from collections import deque
from typing import Any

import torch
from torch import Tensor

from rlnn.base.errors import InputError
from rlnn.base.run import EvaluationsSpent, Run
from rlnn.energies.tensors.interface import Evaluation, TensorEnergy


class CountedEnergy:
    """The energy that a sampler is given. It has all the members of the one that it wraps.

    An evaluation is the value and the drops of one state. Asking again about one of the last two
    tensors is free, so a step that compares its states with a proposal pays for the proposal alone.
    """

    def __init__(self, energy: TensorEnergy, run: Run) -> None:
        self.uncounted, self._run = energy, run
        self._recent: deque[tuple[Tensor, int, Evaluation]] = deque(maxlen=2)

    def __getattr__(self, name: str) -> Any:
        return getattr(self.uncounted, name)

    value, drops = TensorEnergy.value, TensorEnergy.drops

    @property
    def evaluations_left(self) -> float:
        return self._run.evaluation_limit - self._run.evaluations

    def evaluate(self, states: Tensor) -> Evaluation:
        if (known := self._recall(states)) is None:
            self._count(states)
            known = self.uncounted.evaluate(states)
            self._recent.append((states, states._version, known))
        values, drops = known
        return Evaluation(values.clone(), None if drops is None else drops.clone())

    def gradient(self, states: Tensor) -> Tensor:
        self._count(states)
        return self.uncounted.gradient(states)

    def where(self, accepted: Tensor, proposed: Tensor, states: Tensor) -> Tensor:
        mixed = self.uncounted.where(accepted, proposed, states)
        if (new := self._recall(proposed)) and (old := self._recall(states)):
            values = torch.where(accepted, new.values, old.values)
            has_drops = new.drops is not None and old.drops is not None
            drops = self.uncounted.where(accepted, new.drops, old.drops) if has_drops else None  # type: ignore[arg-type]
            self._recent.append((mixed, mixed._version, Evaluation(values, drops)))
        return mixed

    def _recall(self, states: Tensor) -> Evaluation | None:
        for scored, version, evaluation in self._recent:
            if scored is states and version == states._version:  # a change in place raises it
                return evaluation
        return None

    def _count(self, states: Tensor) -> None:
        if states.ndim != 2 or len(states) != self.uncounted.variables:
            raise InputError(
                f"the energy takes states of shape ({self.uncounted.variables}, chains), "
                f"not {tuple(states.shape)}"
            )
        cost = self.uncounted.cost(states)
        # The first states are scored even after a stop, so that there is an answer.
        if cost > self.evaluations_left or (self._recent and cost and self._run.is_stopped):
            raise EvaluationsSpent
        self._run.evaluations += cost
