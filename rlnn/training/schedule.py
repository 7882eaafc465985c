"""The learning rate's warm-up and cosine decay."""

import math

from lightning.pytorch import Trainer
from torch.optim import Optimizer
from torch.optim.lr_scheduler import LambdaLR

from rlnn.base.errors import InputError
from rlnn.training.loop_state import batches_done

WARM_UP_UPDATES = 20


def cosine_schedule(optimizer: Optimizer, trainer: Trainer) -> LambdaLR:
    if trainer.max_steps < 0 and trainer.max_epochs in (None, -1):
        raise InputError("model.cosine_decay needs trainer.max_epochs or trainer.max_steps")

    def share(update: int) -> float:
        warm = min(1, (update + 1) / WARM_UP_UPDATES)
        return warm * (1 + math.cos(math.pi * _progress(trainer, update))) / 2

    return LambdaLR(optimizer, share)


def _progress(trainer: Trainer, update: int) -> float:
    """The share of the run that is done. It counts epochs, whose length a resume may change."""
    done = update / trainer.max_steps if trainer.max_steps > 0 else 0.0
    if update and trainer.max_epochs and trainer.max_epochs > 0:
        of_epoch = min(1, batches_done(trainer) / trainer.num_training_batches)
        done = max(done, (trainer.current_epoch + of_epoch) / trainer.max_epochs)
    return min(1, done)
