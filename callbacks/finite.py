"""Stops a run that has diverged, before a checkpoint can record it."""

from typing import Any

import torch
from lightning.pytorch import Callback, LightningModule, Trainer

from rlnn.base.errors import InputError


class StopWhenNotFinite(Callback):
    """Ends the run on every rank once any rank's loss or weights are not finite."""

    def on_train_batch_end(
        self, trainer: Trainer, module: LightningModule, outputs: Any, batch: Any, index: int
    ) -> None:
        # The weights too: a finite loss can still have a gradient that is not.
        norm = torch.nn.utils.get_total_norm([weight.detach() for weight in module.parameters()])
        finite = bool(((outputs or {}).get("loss", 0) + norm).isfinite())
        if not trainer.strategy.reduce_boolean_decision(finite, all=True):
            raise InputError(
                f"the loss or the weights are not finite at step {trainer.global_step} "
                f"(epoch {trainer.current_epoch}); the checkpoints are from before that. "
                "Try a lower learning rate, or smaller weights in the graphs"
            )
