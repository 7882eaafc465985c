"""Lets a stop end a sampler's step between two of its torch operations."""

from collections.abc import Callable
from typing import Any

from torch import Tensor
from torch.overrides import TorchFunctionMode

from rlnn.base.run import EvaluationsSpent, Run
from rlnn.samplers.sampler import Sampler


class Stoppable(Sampler):
    def __init__(self, sampler: Sampler, run: Run) -> None:
        self._sampler, self._checks = sampler, _StopChecks(run)

    def begin(self, *arguments: Any) -> Any:
        with self._checks:
            return self._sampler.begin(*arguments)

    def step(self, *arguments: Any) -> tuple[Tensor, Any]:
        with self._checks:
            return self._sampler.step(*arguments)


class _StopChecks(TorchFunctionMode):
    """Raises only once, since the code that cleans up after a step may call torch too."""

    def __init__(self, run: Run) -> None:
        self._run, self._has_raised = run, False

    def __torch_function__(
        self, func: Callable[..., Any], types: Any, args: Any = (), kwargs: Any = None
    ) -> Any:
        if not self._has_raised and self._run.is_stopped:
            self._has_raised = True
            raise EvaluationsSpent
        return func(*args, **kwargs or {})
