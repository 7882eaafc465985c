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
import time
from collections.abc import Callable, Collection
from functools import partial
from pathlib import Path

import matplotlib as mpl
import numpy as np
from matplotlib.figure import Figure
from PIL import Image

from rlnn import Result, solve
from rlnn.evaluation.metrics import mean
from rlnn.evaluation.plots import STYLE
from rlnn.evaluation.tasks import TASKS, load_task
from rlnn.solving.rlsa_config import write_rlsa_config

# A graph of mis-er-large costs many times what one of each other task costs together.
ABLATED_TASKS = " ".join(task for task in TASKS if task != "mis-er-large")
#: The size of the comparison with iSCO: its tasks, their graphs, and the CPU time for each.
SMALL_TASKS = [task for task in TASKS if task.endswith("small")]
ISCO_GRAPHS, ISCO_CHAINS, ISCO_SECONDS = 8, 16, 0.5
#: Each arm's flags and its line in the plots.
ARMS = {
    "erdos": ("", {"label": "Erdős", "color": "#0072b2", "marker": "o"}),
    "reinforce": ("--config reinforce", {"label": "REINFORCE", "color": "#009e73", "marker": "s"}),
    "rloo": ("--model.loss rloo", {"label": "RLOO", "color": "#cc79a7", "marker": "D"}),
    "unregularized": (
        "--model.regularization 0",
        {"label": "Erdős, λ = 0", "color": "#e69f00", "marker": "^"},
    ),
}
METRICS = {
    "val/objective": "mean validation objective",
    "val/ratio_to_rlsa": "validation ratio to RLSA",
}
#: What all runs change in the paper's settings, so that they learn on one core.
OPTIMISER = "--model.learning_rate 0.001 --model.cosine_decay true --trainer.gradient_clip_val 1"
#: In long rollouts and small batches, few updates hold one of a chain's first states.
LONG_RUN = """
    --data.chains 1 --data.steps 200 --data.batch_size 4
    --data.graphs_per_epoch 120 --data.validation_graphs 25
"""
LONG_EPOCHS = {"erdos": 10, "reinforce": 3, "rloo": 2}
SHORT_RUN = """
    --data.graphs_per_rollout 4 --data.chains 2 --data.batch_size 8 --data.updates_per_graph 12
    --model.chains 4
"""
SHORT_ARMS = ("erdos", "reinforce", "unregularized")
SHORT_TASKS = {
    "mis-rb-small": "--trainer.max_epochs 8 --data.graphs_per_epoch 36 --data.validation_graphs 8",
    "maxcut-ba-small": (
        "--trainer.max_epochs 5 --data.graphs_per_epoch 12 --data.validation_graphs 3"
    ),
}


def rlsa() -> None:
    run("evaluate --task all --methods greedy rlsa --output rlsa")


def ablation() -> None:
    methods = "--methods rlsa rlsa-10x langevin normalized"
    run(f"evaluate --task {ABLATED_TASKS} {methods} --count 40 --output ablation")
    keep_picture(Path("ablation/primal_gap.png"), "ablation.png")


def isco() -> None:
    both = f"--task {' '.join(SMALL_TASKS)} --methods rlsa isco --count {ISCO_GRAPHS} --threads 1"
    run(f"evaluate {both} --output isco-steps")
    run(f"evaluate {both} --chains {ISCO_CHAINS} --evaluations 20000 --output isco-evaluations")
    print(f"\nAt {ISCO_SECONDS} s of CPU time on one thread:")
    for task in map(load_task, SMALL_TASKS):
        shared = {"problem": task.problem, "chains": ISCO_CHAINS, "threads": 1}
        methods = {
            "rlsa": task.rlsa,
            "rlsa on torch": task.rlsa | {"engine": "torch"},
            "isco": {"method": "isco", "penalty": task.rlsa["penalty"]},
        }
        found = {}
        for name, keywords in methods.items():
            graphs = enumerate(task.graphs("test", ISCO_GRAPHS))
            runs = (partial(solve, graph, seed=seed, **keywords | shared) for seed, graph in graphs)
            found[name], steps, seconds = np.transpose([*map(within_cpu_time, runs)])
            difference = "{:+.2f} ± {:.2f}".format(*mean(found[name] - found["rlsa"]))
            used = f"{steps.mean():,.0f} steps in {seconds.mean():.2f} s"
            print(
                f"{task.name}, {name}: {found[name].mean():.2f} ({difference}), {used}", flush=True
            )


def within_cpu_time(search: Callable[..., Result]) -> tuple[float, int, float]:
    """The objective, the steps and the CPU time of a run that takes about `ISCO_SECONDS`.

    A time limit would go by the wall clock, and so depend on the machine's load.
    """

    def timed(steps: int) -> tuple[float, int, float]:
        started = time.process_time()
        return search(steps=steps).objective, steps, time.process_time() - started

    timed(2)  # loads the kernels
    steps = 50
    while (seconds := timed(steps)[2]) < ISCO_SECONDS / 8:
        steps *= 3
    return timed(round(steps * ISCO_SECONDS / seconds))


def gcn() -> None:
    folder, task = Path("gcn"), "mis-rb-small"
    networks = [
        train(folder, task, arm, f"{LONG_RUN} --trainer.max_epochs {epochs}")
        for arm, epochs in LONG_EPOCHS.items()
    ]
    score(folder, task, networks, count=100)
    plot_curves({folder: task}, LONG_EPOCHS, "val/ratio_to_rlsa", "gcn.png")


def training() -> None:
    for task, flags in SHORT_TASKS.items():
        networks = [train(Path(task), task, arm, f"{SHORT_RUN} {flags}") for arm in SHORT_ARMS]
        score(Path(task), task, networks, count=5)
    panels = {Path(task): task for task in SHORT_TASKS}
    plot_curves(panels, SHORT_ARMS, "val/objective", "training.png")


def run(command: str) -> None:
    words = shlex.split(command)
    print(f"\n$ python -m rlnn {shlex.join(words)}", flush=True)
    environment = {"WANDB_MODE": "disabled", **os.environ}
    subprocess.run([sys.executable, "-m", "rlnn", *words], check=True, env=environment)


def train(folder: Path, task: str, arm: str, flags: str) -> Path:
    network, root = folder / f"{arm}.safetensors", folder / arm
    if not network.exists():
        configs = f"--config {task} {ARMS[arm][0]}"
        before = sum(os.times()[2:4])
        run(f"fit {configs} {flags} {OPTIMISER} --trainer.default_root_dir {root}")
        print(f"{root} took {sum(os.times()[2:4]) - before:.0f} s of CPU time", flush=True)
        shutil.copy(max(root.glob("*/model.safetensors")), network)
    return network


def score(folder: Path, task: str, networks: list[Path], count: int) -> None:
    write_rlsa_config(Path("decoder.yaml"), {"chains": 20, "steps": 0})
    write_rlsa_config(Path("20x100.yaml"), {"chains": 20, "steps": 100})
    checkpoints = " ".join(map(str, networks))
    rows = f"--methods rlsa --config decoder.yaml 20x100.yaml --checkpoint {checkpoints}"
    run(f"evaluate --task {task} {rows} --count {count} --threads 1 --output {folder}")


def plot_curves(panels: dict[Path, str], arms: Collection[str], metric: str, name: str) -> None:
    """A panel for each folder of runs, with its title."""
    with mpl.rc_context(STYLE):
        figure = Figure(figsize=(8, 3), layout="constrained")
        for number, (folder, title) in enumerate(panels.items(), 1):
            axes = figure.add_subplot(1, len(panels), number)
            for arm in arms:
                log = max((folder / arm).glob("*/metrics.csv")).read_text().splitlines()
                rows = [row for row in csv.DictReader(log) if row[metric]]
                updates = [0, *(int(row["step"]) + 1 for row in rows[1:])]
                axes.plot(updates, [float(row[metric]) for row in rows], **ARMS[arm][1])
            axes.set(title=title, xlabel="updates", xlim=(0, None))
        figure.axes[0].set_ylabel(METRICS[metric])
        figure.legend(handles=figure.axes[0].lines, loc="outside right center")
        figure.savefig(name)
    keep_picture(Path(name), name)


def keep_picture(source: Path, name: str) -> None:
    """With a palette, which makes it a third of the size."""
    Path("images").mkdir(exist_ok=True)
    with Image.open(source) as picture:
        reduced = picture.convert("RGB").quantize(256, Image.Quantize.MAXCOVERAGE)
        reduced.save(Path("images", name), optimize=True)


def main() -> None:
    stages = {stage.__name__: stage for stage in (rlsa, ablation, isco, gcn, training)}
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
