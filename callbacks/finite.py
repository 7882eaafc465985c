"""Stops a run that has diverged, before a checkpoint can record it."""

from typing import Any

import torch
from lightning.pytorch import Callback, LightningModule, Trainer

from rlnn.base.errors import InputError
from rlnn.training.ranks import collect


class StopWhenNotFinite(Callback):
    """Ends the run on every rank once any rank's loss or weights are not finite.

    Each update is noted on the device. The host, which would have to wait for it, looks only
    when a rollout ends, and before a validation or a checkpoint.
    """

    def __init__(self) -> None:
        #: The first step that was not finite, or 0.
        self._spoilt: torch.Tensor | None = None

    def on_train_start(self, trainer: Trainer, module: LightningModule) -> None:
        self._spoilt = torch.zeros((), dtype=torch.int64, device=module.device)

    def on_train_batch_end(
        self, trainer: Trainer, module: LightningModule, outputs: Any, batch: Any, index: int
    ) -> None:
        assert self._spoilt is not None
        # The weights too: a finite loss can still have a gradient that is not.
        norm = torch.nn.utils.get_total_norm([weight.detach() for weight in module.parameters()])
        finite = ((outputs or {}).get("loss", 0) + norm).isfinite()
        self._spoilt.masked_fill_(~finite & (self._spoilt == 0), max(trainer.global_step, 1))
        if (index + 1) % getattr(trainer.datamodule, "batches_per_rollout", 1) == 0:  # type: ignore[attr-defined]
            self._look(trainer, module)

    def on_save_checkpoint(
        self, trainer: Trainer, module: LightningModule, checkpoint: Any
    ) -> None:
        self._refuse(trainer, [self._step()])  # alone, since a failing rank may save alone

    def _look(self, trainer: Trainer, pl_module: LightningModule) -> None:
        self._refuse(trainer, collect([self._step()]))

    on_validation_start = on_train_epoch_end = _look

    def _step(self) -> int:
        return 0 if self._spoilt is None else int(self._spoilt)

    def _refuse(self, trainer: Trainer, steps: list[int]) -> None:
        if any(steps):
            raise InputError(
                f"the loss or the weights are not finite at step {min(filter(None, steps))} "
                f"(epoch {trainer.current_epoch}); the checkpoints are from before that. "
                "Try a lower learning rate, or smaller weights in the graphs"
            )
