"""Reruns docs/measurements/reproduction.md. It prints each command, and can be continued.

    python scripts/reproduce.py --output reproduction [STAGE ...]

The tables go to standard output, and the page's pictures to OUTPUT/images.
"""

import argparse
import csv
import os
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import matplotlib as mpl
from matplotlib.figure import Figure
from PIL import Image

from rlnn.evaluation.plots import STYLE
from rlnn.evaluation.tasks import TASKS
from rlnn.solving.rlsa_config import write_rlsa_config

# A graph of mis-er-large costs many times what one of each other task costs together.
ABLATED_TASKS = " ".join(task for task in TASKS if task != "mis-er-large")
TRAINED_TASKS = {
    "mis-rb-small": "--trainer.max_epochs 8 --data.graphs_per_epoch 36 --data.validation_graphs 8",
    "maxcut-ba-small": (
        "--trainer.max_epochs 5 --data.graphs_per_epoch 12 --data.validation_graphs 3"
    ),
}
#: Each arm's flags and its line in the plot.
ARMS = {
    "erdos": ("", {"label": "Erdős", "color": "#0072b2", "marker": "o"}),
    "reinforce": ("--config reinforce", {"label": "REINFORCE", "color": "#009e73", "marker": "s"}),
    "unregularized": (
        "--model.regularization 0",
        {"label": "Erdős, λ = 0", "color": "#e69f00", "marker": "^"},
    ),
}
#: What all arms change in the paper's settings, so that they learn in a few minutes on one core.
TRAINING_BUDGET = """
    --data.graphs_per_rollout 4 --data.chains 2 --data.batch_size 8 --data.updates_per_graph 12
    --model.chains 4 --model.learning_rate 0.001 --model.cosine_decay true
    --trainer.gradient_clip_val 1 --trainer.precision bf16-mixed
"""


def rlsa() -> None:
    run("evaluate --task all --methods greedy rlsa --output rlsa")


def ablation() -> None:
    methods = "--methods rlsa rlsa-10x langevin normalized"
    run(f"evaluate --task {ABLATED_TASKS} {methods} --count 40 --output ablation")
    keep_picture(Path("ablation/primal_gap.png"), "ablation.png")


def training() -> None:
    write_rlsa_config(Path("decoder.yaml"), {"chains": 20, "steps": 0})
    write_rlsa_config(Path("20x100.yaml"), {"chains": 20, "steps": 100})
    for task in TRAINED_TASKS:
        networks = " ".join(str(train(task, arm)) for arm in ARMS)
        rows = f"--methods rlsa --config decoder.yaml 20x100.yaml --checkpoint {networks}"
        run(f"evaluate --task {task} {rows} --count 5 --output {task}")
    plot_training(Path("training.png"))
    keep_picture(Path("training.png"), "training.png")


def run(command: str) -> None:
    words = shlex.split(command)
    print(f"\n$ python -m rlnn {shlex.join(words)}", flush=True)
    environment = {"WANDB_MODE": "disabled", **os.environ}
    subprocess.run([sys.executable, "-m", "rlnn", *words], check=True, env=environment)


def train(task: str, arm: str) -> Path:
    network, root = Path(task, f"{arm}.safetensors"), Path(task, arm)
    if not network.exists():
        flags = f"--config {task} {ARMS[arm][0]} {TRAINED_TASKS[task]}"
        before = sum(os.times()[2:4])
        run(f"fit {flags} {TRAINING_BUDGET} --trainer.default_root_dir {root}")
        print(f"{root} took {sum(os.times()[2:4]) - before:.0f} s of CPU time", flush=True)
        shutil.copy(max(root.glob("*/model.safetensors")), network)
    return network


def plot_training(path: Path) -> None:
    with mpl.rc_context(STYLE):
        figure = Figure(figsize=(8, 3), layout="constrained")
        for axes, task in zip(figure.subplots(1, len(TRAINED_TASKS)), TRAINED_TASKS, strict=True):
            for arm, (_, style) in ARMS.items():
                log = max(Path(task, arm).glob("*/metrics.csv")).read_text().splitlines()
                rows = [row for row in csv.DictReader(log) if row["val/objective"]]
                updates = [int(row["step"]) + 1 for row in rows]
                axes.plot(updates, [float(row["val/objective"]) for row in rows], **style)
            axes.set(title=task, xlabel="updates", xlim=(0, None))
        figure.axes[0].set_ylabel("mean validation objective")
        figure.legend(handles=figure.axes[0].lines, loc="outside right center")
        figure.savefig(path)


def keep_picture(source: Path, name: str) -> None:
    """With a palette, which makes it a third of the size."""
    Path("images").mkdir(exist_ok=True)
    with Image.open(source) as picture:
        reduced = picture.convert("RGB").quantize(256, Image.Quantize.MAXCOVERAGE)
        reduced.save(Path("images", name), optimize=True)


def main() -> None:
    stages = {stage.__name__: stage for stage in (rlsa, ablation, training)}
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("stages", nargs="*", help=f"of {', '.join(stages)} (default: all)")
    parser.add_argument("--output", type=Path, required=True)
    options = parser.parse_args()
    if unknown := set(options.stages) - set(stages):
        parser.error(f"no stage {unknown.pop()!r}")
    options.output.mkdir(parents=True, exist_ok=True)
    os.chdir(options.output)
    for name in options.stages or stages:
        stages[name]()


if __name__ == "__main__":
    main()
