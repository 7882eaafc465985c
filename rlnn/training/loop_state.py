"""The only place that uses the Trainer's private state, where Lightning has no public API."""

import math
import time
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from lightning.pytorch import Callback, Trainer


def batches_done(trainer: Trainer) -> int:
    """The batches of this epoch that were trained on, including those before a resume."""
    progress: Any = trainer.fit_loop.epoch_loop.batch_progress.current
    return progress.processed


def batches_per_rollout(trainer: Trainer) -> int:
    """1 for a DataModule that makes no rollouts."""
    return getattr(getattr(trainer, "datamodule", None), "batches_per_rollout", 1)


def epochs_started(checkpoint: Mapping[str, Any]) -> int:
    return checkpoint["loops"]["fit_loop"]["epoch_progress"]["current"]["started"]


def set_max_steps(trainer: Trainer, steps: int) -> None:
    trainer.fit_loop.epoch_loop.max_steps = steps


def set_root_dir(trainer: Any, folder: Path) -> None:
    trainer._default_root_dir = str(folder)


class ShareValidationClock(Callback):
    """Lets rank 0 decide when a `val_check_interval` that is given as a time has passed.

    Lightning has each rank read its own clock, and they deadlock as soon as they disagree.
    """

    def on_train_start(self, trainer: Any, *_: Any) -> None:
        self._seconds = getattr(trainer, "_val_check_time_interval", None)

    def on_train_batch_end(self, trainer: Any, *_: Any) -> None:
        if self._seconds is not None:
            is_due = time.monotonic() - trainer._last_val_time >= self._seconds
            trainer._val_check_time_interval = 0 if trainer.strategy.broadcast(is_due) else math.inf

    def on_train_end(self, trainer: Any, *_: Any) -> None:
        trainer._val_check_time_interval = self._seconds
