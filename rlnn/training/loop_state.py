"""All that the package needs of the Trainer's state and that Lightning has no public API for."""

from collections.abc import Mapping
from typing import Any

from lightning.pytorch import Trainer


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
