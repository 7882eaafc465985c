"""Counts the states that a sampler scores, and keeps the count within the run's budget."""

from typing import Any

from torch import Tensor

from rlnn.base.errors import InputError
from rlnn.base.run import Run
from rlnn.energies.tensors.interface import Evaluation, TensorEnergy


class EvaluationsSpent(BaseException):
    """Ends a step that asks for too many evaluations. A sampler's `except Exception` lets it by."""


class CountedEnergy:
    """The energy that a sampler is given. It has all the members of the one that it wraps.

    An evaluation is the value and the drops of one state. Asking again about the tensor that was
    scored last is free, so a step gets the drops of its own states from the loop's evaluation.
    """

    def __init__(self, energy: TensorEnergy, run: Run) -> None:
        self.uncounted, self._run = energy, run
        self._last: tuple[Tensor, int, Evaluation] | None = None

    def __getattr__(self, name: str) -> Any:
        return getattr(self.uncounted, name)

    value, drops = TensorEnergy.value, TensorEnergy.drops

    def evaluate(self, states: Tensor) -> Evaluation:
        # A tensor's version rises with each change in place.
        if not (self._last and self._last[0] is states and self._last[1] == states._version):
            self._count(states)
            self._last = states, states._version, self.uncounted.evaluate(states)
        values, drops = self._last[2]
        return Evaluation(values.clone(), None if drops is None else drops.clone())

    def gradient(self, states: Tensor) -> Tensor:
        """∇H, for an energy of bits. The states may lie between 0 and 1."""
        if not hasattr(self.uncounted, "gradient"):
            raise InputError("this sampler needs ∇H, and a problem with a Model has only drops")
        self._count(states)
        return self.uncounted.gradient(states)

    def _count(self, states: Tensor) -> None:
        if states.ndim != 2 or len(states) != self.uncounted.variables:
            raise InputError(
                f"the energy takes states of shape ({self.uncounted.variables}, chains), "
                f"not {tuple(states.shape)}"
            )
        if self._run.evaluations + states.shape[1] > self._run.evaluation_limit:
            raise EvaluationsSpent
        self._run.evaluations += states.shape[1]
