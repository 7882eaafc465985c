"""Makes a run's random numbers depend only on its seed and its progress."""

import os
import random
from contextlib import ExitStack
from typing import Any

import numpy as np
import torch
from lightning.pytorch import Callback, LightningModule, Trainer
from lightning.pytorch.utilities.seed import isolate_rng


def run_seed() -> int:
    """The seed given to `seed_everything`, which all ranks share; without one, 0."""
    return int(os.environ.get("PL_GLOBAL_SEED", 0))


class SeedEachStep(Callback):
    """Seeds the global generators of torch, NumPy and Python from the seed, the rank and the step.

    Dropout, or any other noise in a network or a loss, is then the same after a resume as in an
    unbroken run. The generators get their earlier states back when training ends.
    """

    def __init__(self) -> None:
        self._isolation = ExitStack()

    def on_train_start(self, trainer: Trainer, module: LightningModule) -> None:
        self._isolation.enter_context(isolate_rng(include_cuda=module.device.type == "cuda"))
        _seed(trainer)

    def on_train_batch_start(self, trainer: Trainer, module: Any, batch: Any, index: int) -> None:
        _seed(trainer, index + 1)  # with gradient accumulation, several batches share a step

    def _seed_next_rollout(self, trainer: Trainer, *_: Any, **__: Any) -> None:
        if trainer.state.fn == "fit" and not trainer.sanity_checking:
            _seed(trainer)

    def _restore(self, *_: Any, **__: Any) -> None:
        self._isolation.close()

    on_train_epoch_start = on_train_batch_end = on_validation_end = _seed_next_rollout
    on_train_end = on_exception = _restore


def _seed(trainer: Trainer, batch: int = 0) -> None:
    sequence = np.random.SeedSequence([run_seed(), trainer.global_rank, trainer.global_step, batch])
    for_torch, for_numpy, for_python = sequence.generate_state(3).tolist()
    if trainer.lightning_module.device.type == "cpu":
        torch.default_generator.manual_seed(for_torch)  # far quicker than seeding every backend
    else:
        torch.manual_seed(for_torch)
    np.random.seed(for_numpy)  # noqa: NPY002
    random.seed(for_python)
