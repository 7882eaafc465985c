"""Replaces Lightning's progress bar when the output is a pipe or a file."""

import sys
import time
from typing import Any

from lightning.pytorch import LightningModule, Trainer
from lightning.pytorch.callbacks import ProgressBar

from rlnn.base.progress import SECONDS_BETWEEN_LINES


class ProgressLines(ProgressBar):
    """Prints the bar's metrics now and then, and when training ends."""

    def __init__(self) -> None:
        super().__init__()
        self._enabled = True
        self._last_line = time.monotonic()

    def enable(self) -> None:
        self._enabled = True

    def disable(self) -> None:
        self._enabled = False

    def on_train_batch_end(self, trainer: Trainer, pl_module: LightningModule, *_: Any) -> None:
        if time.monotonic() >= self._last_line + SECONDS_BETWEEN_LINES:
            self._print_metrics(trainer, pl_module)

    def on_train_end(self, trainer: Trainer, pl_module: LightningModule) -> None:
        self._print_metrics(trainer, pl_module)

    def _print_metrics(self, trainer: Trainer, module: LightningModule) -> None:
        self._last_line = time.monotonic()
        if self._enabled:
            shown = (f"{name}={value:.6g}" for name, value in trainer.progress_bar_metrics.items())
            print(f"step {trainer.global_step}:", *shown, file=sys.stderr, flush=True)
