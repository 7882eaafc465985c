"""Trains the shipped weights again from their configs, on one CPU thread, and exports them.

python scripts/retrain.py [TASK ...] [--output checkpoints]
"""

import argparse
import csv
import tempfile
import time
from pathlib import Path

import torch

from rlnn.cli import main as rlnn
from rlnn.evaluation.tasks import TASKS, load_task

#: These have a config of their own name, and the tasks have a recipe.
OTHERS = "general", "tsp"
QUIETLY = ["--trainer.logger=false", "--trainer.enable_progress_bar=false"]


def train(task: str, flags: list[str], output: Path) -> list[float]:
    """Fit the task's recipe and export its last weights. Returns each validation's ratio."""
    torch.set_num_threads(1)  # the order of a sum, and so the weights, depend on the threads
    with tempfile.TemporaryDirectory() as root:
        where = ["--trainer.accelerator=cpu", f"--trainer.default_root_dir={root}"]
        run(
            "fit",
            f"--config={'' if task in OTHERS else 'recipes/'}{task}",
            *where,
            *QUIETLY,
            *flags,
        )
        [folder] = Path(root).iterdir()
        # The learning rate has fallen to 0 by then, and a few graphs cannot rank the epochs.
        steps = [] if task in OTHERS else [f"--steps={load_task(task).rlnn['steps']}"]
        run("export", str(folder / "last.ckpt"), *steps, f"--output={output}")
        rows = csv.DictReader((folder / "metrics.csv").read_text().splitlines())
        return [float(ratio) for row in rows if (ratio := row.get("val/ratio_to_rlsa"))]


def run(*arguments: str) -> None:
    if status := rlnn(arguments):
        raise SystemExit(status)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("tasks", nargs="*", default=[*TASKS, *OTHERS], help="by default, all")
    parser.add_argument("--output", type=Path, default=Path(__file__).parents[1] / "checkpoints")
    options = parser.parse_args()
    for task in options.tasks:
        started = time.process_time()
        ratios = train(task, [], options.output / f"{task}.safetensors")
        curve = " ".join(f"{ratio:.3f}" for ratio in ratios)
        print(f"{task}: {time.process_time() - started:.0f} s of CPU time, validation {curve}")


if __name__ == "__main__":
    main()
