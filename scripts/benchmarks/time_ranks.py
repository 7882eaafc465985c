"""Times a training epoch on two CPU ranks against one. Arguments go to `fit`."""

import argparse
import os
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from lightning.pytorch import Callback, LightningModule, Trainer

LAYOUTS = [(1, 1), (1, 2), (2, 1)]  # ranks, and threads on each


class EpochClock(Callback):
    def on_train_epoch_start(self, trainer: Trainer, module: LightningModule) -> None:
        self.started = time.perf_counter()

    def on_train_epoch_end(self, trainer: Trainer, module: LightningModule) -> None:
        trainer.print(time.perf_counter() - self.started)


def epoch_seconds(ranks: int, threads: int, arguments: list[str]) -> float:
    """The median of the epochs after the first, which fills the graph cache."""
    script = Path(__file__)
    environment = os.environ | {"OMP_NUM_THREADS": str(threads), "PYTHONPATH": str(script.parent)}
    with tempfile.TemporaryDirectory() as root:
        trainer = {
            "accelerator": "cpu",
            "devices": ranks,
            "max_epochs": 4,
            "limit_val_batches": 0,
            "logger": False,
            "enable_progress_bar": False,
            "default_root_dir": root,
            "callbacks+": f"{script.stem}.EpochClock",
        }
        flags = [f"--trainer.{key}={value}" for key, value in trainer.items()]
        command = [sys.executable, "-m", "rlnn", "fit", *flags, *arguments]
        output = subprocess.check_output(command, env=environment)
    return statistics.median(map(float, output.split()[1:]))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, allow_abbrev=False)
    _, arguments = parser.parse_known_args()
    seconds = [epoch_seconds(*layout, arguments) for layout in LAYOUTS]
    print("| ranks | threads each | seconds an epoch | speed-up |\n|---|---|---|---|")
    for (ranks, threads), taken in zip(LAYOUTS, seconds, strict=True):
        print(f"| {ranks} | {threads} | {taken:.2f} | {seconds[0] / taken:.2f} |")


if __name__ == "__main__":
    main()
