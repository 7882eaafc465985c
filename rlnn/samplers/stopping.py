"""Lets a stop end a long step of a sampler, between two of its torch operations."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

from torch import Tensor
from torch.overrides import TorchFunctionMode

from rlnn.base.run import EvaluationsSpent, Run

#: From this many values in all chains on, a step may take too long for a stop to wait for it.
LARGE_STATES = 10_000


@contextmanager
def checking_for_stop(run: Run, states: Tensor) -> Iterator[None]:
    """Within the block, the first torch operation after a stop raises `EvaluationsSpent`."""
    if run.stop is None or states.numel() < LARGE_STATES:
        yield
        return
    checks, report = _Checks(run), run.report

    def report_unchecked(*arguments: Any) -> None:  # a report may run the caller's callback
        checks.is_on = False
        report(*arguments)
        checks.is_on = True

    with checks, run.changed(report=report_unchecked):
        yield


class _Checks(TorchFunctionMode):
    def __init__(self, run: Run) -> None:
        self._run, self.is_on = run, True

    def __torch_function__(
        self, func: Callable[..., Any], types: Any, args: Any = (), kwargs: Any = None
    ) -> Any:
        if self.is_on and self._run.is_stopped:
            self.is_on = False  # the code that cleans up may call torch too
            raise EvaluationsSpent
        return func(*args, **kwargs or {})
