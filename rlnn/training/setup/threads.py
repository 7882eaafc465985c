"""Gives a small network one thread: torch's threads synchronise, so one busy core stalls all."""

import os
from collections.abc import Iterator
from contextlib import contextmanager

import torch
from lightning.pytorch import LightningModule

from rlnn.training.black_box.module import BlackBoxModule
from rlnn.training.module import RLNNModule


@contextmanager
def training_threads(module: LightningModule) -> Iterator[None]:
    """The count does not depend on the machine's load, since it changes how sums are rounded."""
    is_small = isinstance(module, RLNNModule) and module.network.is_small
    is_small |= isinstance(module, BlackBoxModule)
    if not is_small or "OMP_NUM_THREADS" in os.environ:
        yield
        return
    before = torch.get_num_threads()
    torch.set_num_threads(1)
    os.environ["OMP_NUM_THREADS"] = "1"  # or Lightning chooses again when it starts the ranks
    try:
        yield
    finally:
        del os.environ["OMP_NUM_THREADS"]
        torch.set_num_threads(before)
