"""Replaces Lightning's progress bar when the output is a pipe or a file."""

import math
import sys
import time
from datetime import timedelta
from typing import Any

from lightning.pytorch import LightningModule, Trainer
from lightning.pytorch.callbacks import ProgressBar, Timer

from rlnn.base.progress import SECONDS_BETWEEN_LINES


class ProgressLines(ProgressBar):
    """Prints the loss, the bar's metrics and the time left now and then, and at both ends."""

    def __init__(self) -> None:
        super().__init__()
        self._enabled = True
        self._last_line = time.monotonic()

    def enable(self) -> None:
        self._enabled = True

    def disable(self) -> None:
        self._enabled = False

    def on_train_start(self, trainer: Trainer, pl_module: LightningModule) -> None:
        self._first_step, self._started = trainer.global_step, time.monotonic()

    def on_train_epoch_start(self, trainer: Trainer, pl_module: LightningModule) -> None:
        if trainer.global_step == 0:  # the first validation is not part of the steps' pace
            self._started = time.monotonic()
            self._print_line(trainer, math.inf)

    def on_train_batch_end(self, trainer: Trainer, pl_module: LightningModule, *_: Any) -> None:
        if time.monotonic() >= self._last_line + SECONDS_BETWEEN_LINES:
            self._print_line(trainer, self._seconds_left(trainer))

    def on_train_end(self, trainer: Trainer, pl_module: LightningModule) -> None:
        self._print_line(trainer, math.inf)

    def _seconds_left(self, trainer: Any) -> float:
        """Until the last step at the pace so far, or until `max_time` if that comes first."""
        timers = [one for one in trainer.callbacks if isinstance(one, Timer)]
        limits = [left for one in timers if (left := one.time_remaining()) is not None]
        done, last = trainer.global_step - self._first_step, trainer.estimated_stepping_batches
        if done and last > 0:
            limits.append((last - trainer.global_step) * (time.monotonic() - self._started) / done)
        return max(0, min(limits, default=math.inf))

    def _print_line(self, trainer: Trainer, seconds_left: float) -> None:
        self._last_line = time.monotonic()
        # The loss is not among the bar's metrics, because those wait for the device at each step.
        logged = trainer.callback_metrics
        loss = [name for name in ("train/loss", "train/energy") if name in logged][:1]
        metrics = {name: logged[name] for name in loss} | trainer.progress_bar_metrics
        shown = [f"{name}={float(value):.6g}" for name, value in metrics.items()]
        if seconds_left < math.inf:
            shown.append(f"({timedelta(seconds=round(seconds_left))} left)")
        if self._enabled:
            print(f"step {trainer.global_step}:", *shown, file=sys.stderr, flush=True)
