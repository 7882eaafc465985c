"""Stops a run that has diverged, before a checkpoint can record it."""

from typing import Any

import torch
from lightning.pytorch import Callback, LightningModule, Trainer

from rlnn.base.errors import InputError
from rlnn.training.loop_state import batches_per_rollout
from rlnn.training.ranks import collect


class StopWhenNotFinite(Callback):
    """Ends the run on every rank once any rank's loss or weights are not finite.

    Every update is checked on the device. Reading the result makes the host wait for the device,
    so it is read only when a rollout ends, and before a validation or a checkpoint.
    """

    def __init__(self) -> None:
        #: The first step that was not finite, or 0.
        self._bad_step = torch.tensor(0)

    def on_train_start(self, trainer: Trainer, module: LightningModule) -> None:
        self._bad_step = torch.tensor(0, device=module.device)

    def on_train_batch_end(
        self, trainer: Trainer, module: LightningModule, outputs: Any, batch: Any, index: int
    ) -> None:
        # A finite loss can still have a gradient that is not, so the weights are checked too.
        norm = torch.nn.utils.get_total_norm([weight.detach() for weight in module.parameters()])
        finite = ((outputs or {}).get("loss", 0) + norm).isfinite()
        self._bad_step.masked_fill_(~finite & (self._bad_step == 0), max(trainer.global_step, 1))
        if (index + 1) % batches_per_rollout(trainer) == 0:
            self._check_all_ranks(trainer, module)

    def on_save_checkpoint(self, trainer: Trainer, *_: Any) -> None:
        _require_none(trainer, [int(self._bad_step)])  # a failing rank may save without the others

    def _check_all_ranks(self, trainer: Trainer, pl_module: LightningModule) -> None:
        _require_none(trainer, collect([int(self._bad_step)]))

    on_validation_start = on_train_epoch_end = _check_all_ranks


def _require_none(trainer: Trainer, bad_steps: list[int]) -> None:
    if any(bad_steps):
        raise InputError(
            f"the loss or the weights are not finite at step {min(filter(None, bad_steps))} "
            f"(epoch {trainer.current_epoch}); the checkpoints are from before that. "
            "Try a lower learning rate, or smaller weights in the graphs"
        )
