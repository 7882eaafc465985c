"""Keeps a run's last and best checkpoints, and turns SIGTERM into an orderly stop."""

import math
import signal
import threading
from pathlib import Path
from typing import Any, cast

from lightning.pytorch import LightningModule, Trainer
from lightning.pytorch.callbacks import Checkpoint, ModelCheckpoint
from lightning.pytorch.plugins.environments import SLURMEnvironment
from lightning.pytorch.trainer.states import TrainerFn
from lightning.pytorch.utilities.exceptions import SIGTERMException

from rlnn.networks.checkpoint import read_checkpoint
from rlnn.training.loop_state import batches_per_rollout, set_max_steps
from rlnn.training.setup.run_folder import BEST, LAST


class KeepCheckpoints(Checkpoint):
    """Writes last.ckpt after every epoch and on SIGTERM, and best.ckpt when `monitor` rises.

    Its public attributes are those of `ModelCheckpoint` that loggers read to upload checkpoints.
    """

    save_top_k = 1

    def __init__(self, monitor: str = "val/score") -> None:
        self._monitor = monitor
        self._best = -math.inf
        self.last_model_path = self.best_model_path = ""
        self.current_score: float | None = None
        self._terminated = self._saved_to_stop = False

    @property
    def best_model_score(self) -> float | None:
        return self._best if math.isfinite(self._best) else None

    def on_fit_start(self, trainer: Trainer, module: LightningModule) -> None:
        # If max_steps is set while Lightning restores its loops, it takes a finished epoch for an
        # interrupted one, and then runs an epoch with no batches.
        self._max_steps = trainer.max_steps
        set_max_steps(trainer, -1)

    def on_train_start(self, trainer: Trainer, module: LightningModule) -> None:
        set_max_steps(trainer, self._max_steps)
        self._folder = Path(str(trainer.log_dir))
        self.last_model_path = str(self._folder / LAST)
        # A killed run may have written best.ckpt after last.ckpt, so read the score from it.
        if trainer.is_global_zero and (self._folder / BEST).exists():
            self._best = read_checkpoint(self._folder / BEST)["best_score"]
            self.best_model_path = str(self._folder / BEST)
        # Lightning's handlers communicate from inside the signal, which can collide with another
        # rank's gradient reduction. Lightning restores the original handlers when the run ends.
        if threading.current_thread() is threading.main_thread():
            signal.signal(signal.SIGTERM, self._note_sigterm)
            if SLURMEnvironment.detect():
                signal.signal(signal.SIGUSR1, self._note_sigterm)
        if trainer.global_step == 0:
            self._save(trainer, LAST)

    def on_train_batch_end(
        self, trainer: Trainer, module: LightningModule, outputs: Any, batch: Any, index: int
    ) -> None:
        """Stop only between rollouts, since a rollout cannot be repeated with later weights."""
        period = math.lcm(batches_per_rollout(trainer), trainer.accumulate_grad_batches)
        if (index + 1) % period == 0 and not trainer.is_last_batch and self._must_stop(trainer):
            self._save(trainer, LAST)
            self._saved_to_stop = True  # the stop follows once this batch's metrics are logged

    def on_train_batch_start(self, *_: Any) -> None:
        if self._saved_to_stop:
            raise SIGTERMException

    def on_validation_end(self, trainer: Trainer, module: LightningModule) -> None:
        if trainer.state.fn != TrainerFn.FITTING or trainer.sanity_checking:
            return
        score = float(trainer.callback_metrics.get(self._monitor, math.nan))
        self.current_score = score if math.isfinite(score) else None
        if trainer.strategy.broadcast(score > self._best):
            self._best, self.best_model_path = score, str(self._folder / BEST)
            self._save(trainer, BEST)

    def on_train_epoch_end(self, trainer: Trainer, module: LightningModule) -> None:
        self._save(trainer, LAST)
        if self._must_stop(trainer):
            raise SIGTERMException

    def on_save_checkpoint(
        self, trainer: Trainer, module: LightningModule, checkpoint: dict[str, Any]
    ) -> None:
        checkpoint["best_score"] = self._best

    def _save(self, trainer: Trainer, name: str) -> None:
        trainer.save_checkpoint(self._folder / name, weights_only=False)  # with the optimiser
        for logger in trainer.loggers if trainer.is_global_zero else ():
            logger.after_save_checkpoint(cast(ModelCheckpoint, self))

    def _note_sigterm(self, *_: object) -> None:
        self._terminated = True

    def _must_stop(self, trainer: Trainer) -> bool:
        return trainer.strategy.reduce_boolean_decision(self._terminated, all=False)
