"""Callbacks with which tests watch or disturb a run. They are passed by class path."""

import errno
import os
import signal
from pathlib import Path

import torch
from lightning.pytorch import Callback


class Signal(Callback):
    """Sends one rank's process a real signal after an optimiser step."""

    def __init__(self, name: str, step: int, rank: int = 0):
        self.number, self.moment = signal.Signals[name], (step, rank)

    def on_train_batch_end(self, trainer, *_):
        if (trainer.global_step, trainer.global_rank) == self.moment:
            os.kill(os.getpid(), self.number)


class FailWhileSaving(Callback):
    """Cuts a checkpoint's write short, with SIGKILL or with the error of a full disk."""

    def __init__(self, step: int, kill: bool):
        self.step, self.kill = step, kill

    def on_save_checkpoint(self, trainer, *_):
        write_bytes = Path.write_bytes

        def write_half(path, content):
            Path.write_bytes = write_bytes
            path.write_bytes(content[: len(content) // 2])
            if self.kill:
                os.kill(os.getpid(), signal.SIGKILL)
            raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

        if trainer.global_step == self.step:
            Path.write_bytes = write_half


class SpoilGradient(Callback):
    def __init__(self, step: int):
        self.step = step

    def on_before_optimizer_step(self, trainer, module, _):
        if trainer.global_step + 1 == self.step:
            next(module.parameters()).grad.fill_(torch.nan)


class LogRate(Callback):
    def on_before_optimizer_step(self, trainer, module, optimizer):
        module.log("rate", optimizer.param_groups[0]["lr"])


class AnHourPasses(Callback):
    """On rank 0 alone, before one step."""

    def __init__(self, step: int):
        self.step = step

    def on_train_batch_start(self, trainer, *_):
        if trainer.is_global_zero and trainer.global_step + 1 == self.step:
            trainer._last_val_time -= 3600


class Record(Callback):
    """Saves each rank's losses and final weights to a file of its own."""

    def __init__(self, folder: str):
        self.folder, self.losses = Path(folder), []

    def on_train_batch_end(self, trainer, module, outputs, *_):
        self.losses.append(outputs["loss"])

    def on_train_end(self, trainer, module):
        record = {"losses": torch.stack(self.losses), "weights": module.state_dict()}
        torch.save(record, self.folder / f"rank{trainer.global_rank}.pt")
