"""The only place that uses the Trainer's private state, where Lightning has no public API."""

import math
import time
from collections.abc import Iterator, Mapping, Sequence
from itertools import islice
from pathlib import Path
from typing import Any

from lightning.pytorch import Callback, Trainer

from rlnn.training.ranks import Batches


def batches_done(trainer: Trainer) -> int:
    """The batches of this epoch that were trained on, including those before a resume."""
    progress: Any = trainer.fit_loop.epoch_loop.batch_progress.current
    return progress.processed


def batches_per_rollout(trainer: Trainer) -> int:
    """1 for a DataModule that makes no rollouts."""
    return getattr(getattr(trainer, "datamodule", None), "batches_per_rollout", 1)


def epochs_started(checkpoint: Mapping[str, Any]) -> int:
    return checkpoint["loops"]["fit_loop"]["epoch_progress"]["current"]["started"]


def first_validation(trainer: Any) -> Iterator[Any] | None:
    """This rank's validation batches if no update has been made yet, and otherwise None."""
    if trainer.global_step or trainer.current_epoch or trainer.fast_dev_run:
        return None
    trainer.validating = True
    trainer.fit_loop.epoch_loop.val_loop.setup_data()  # Lightning may put this off
    trainer.training = True
    batches = trainer.val_dataloaders
    return islice(batches, trainer.num_val_batches[0]) if isinstance(batches, Batches) else None


def log_before_training(trainer: Any, metrics: dict[str, float], shown: Sequence[str]) -> None:
    """Log at step 0, without letting a checkpoint or early stopping act on these metrics."""
    for logger in trainer.loggers if metrics else ():
        logger.log_metrics({**metrics, "epoch": 0}, step=0)
    trainer.progress_bar_metrics.update({name: metrics[name] for name in shown if name in metrics})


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
