"""Times training on the CPU.

python scripts/benchmarks/time_training.py batches    # states a second, by data.graphs_per_batch
python scripts/benchmarks/time_training.py sharing    # an epoch alone, and beside one busy core
"""

import argparse
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import networkx as nx
from lightning.pytorch import Trainer
from torch.utils._python_dispatch import TorchDispatchMode

import rlnn
from rlnn.graphs.generators import generate
from rlnn.training.setup.launch import quieten_lightning

GRAPHS, STATES = 16, 128  # an epoch trains on this many graphs, and states of each
BATCH_SIZES = 1, 2, 4, 8, 16
SHARING_CONFIGS = {
    "quickstart": ["--config=quickstart", "--data.graphs_per_epoch=4"],
    "the paper's GCN": [
        *("--config=mis-rb-small", "--data.graphs_per_epoch=1", "--data.graphs_per_rollout=1"),
        *("--data.steps=10", "--data.updates_per_graph=3"),
    ],
}


class Operations(TorchDispatchMode):
    count = 0

    def __torch_dispatch__(self, function, types, args=(), kwargs=None):
        self.count += not function.is_view
        return function(*args, **(kwargs or {}))


def epoch_seconds(graphs: list, graphs_per_batch: int) -> float:
    module = rlnn.RLNNModule("mis", "guided")
    data = rlnn.RolloutDataModule(
        {"train": graphs}, chains=8, steps=STATES // 8, graphs_per_batch=graphs_per_batch
    )
    trainer = Trainer(accelerator="cpu", max_epochs=1, limit_val_batches=0, barebones=True)
    started = time.perf_counter()
    trainer.fit(module, data)
    return time.perf_counter() - started


def batches() -> None:
    quieten_lightning()
    small = [nx.gnp_random_graph(30, 0.2, seed) for seed in range(GRAPHS)]
    usual = [generate("rb-small", "train", number) for number in range(GRAPHS)]
    print("| graphs a batch | operations a graph | states a second: 30 nodes | rb-small |")
    print("|---|---|---|---|")
    for size in BATCH_SIZES:
        with Operations() as operations:
            epoch_seconds(small, size)
        seconds = [min(epoch_seconds(graphs, size) for _ in range(2)) for graphs in (small, usual)]
        rates = " | ".join(f"{GRAPHS * STATES / taken:.0f}" for taken in seconds)
        print(f"| {size} | {operations.count // GRAPHS} | {rates} |")


@contextmanager
def busy_core() -> Iterator[None]:
    with subprocess.Popen([sys.executable, "-c", "while True: pass"]) as spinner:
        try:
            yield
        finally:
            spinner.kill()


def fit_seconds(flags: list[str], **variables: str) -> float:
    """The mean epoch of the command, after its first."""
    environment = {key: value for key, value in os.environ.items() if "OMP_" not in key}
    environment |= variables | {"PYTHONPATH": str(Path(__file__).parent)}
    trainer = "logger=false", "enable_progress_bar=false", "limit_val_batches=0", "max_epochs=5"
    with tempfile.TemporaryDirectory() as root:
        trainer += f"default_root_dir={root}", "callbacks+=time_ranks.EpochClock"
        command = [sys.executable, "-m", "rlnn", "fit", *flags]
        command += [f"--trainer.{setting}" for setting in trainer]
        done = subprocess.run(command, env=environment, capture_output=True, check=True)
    seconds = [float(word) for word in done.stdout.split()[1:]]
    return sum(seconds) / len(seconds)


def sharing() -> None:
    print("| network | one thread, beside a busy core | default | ratio | default, alone |")
    print("|---|---|---|---|---|")
    for name, flags in SHARING_CONFIGS.items():
        with busy_core():
            one, usual = fit_seconds(flags, OMP_NUM_THREADS="1"), fit_seconds(flags)
        print(
            f"| {name} | {one:.2f} | {usual:.2f} | {usual / one:.2f} | {fit_seconds(flags):.2f} |"
        )


def main() -> None:
    tables = {"batches": batches, "sharing": sharing}
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("table", choices=tables)
    tables[parser.parse_args().table]()


if __name__ == "__main__":
    main()
