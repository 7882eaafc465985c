"""Measures learned rules against an earlier checkout, for docs/measurements/rules.md.

    python scripts/benchmarks/rules.py train FOLDER [--cpu_seconds S]
    python scripts/benchmarks/rules.py measure FOLDER --baseline CHECKOUT
    python scripts/benchmarks/rules.py files DATA --baseline CHECKOUT

`train` fits two samplers for each family, with node features and without, on graphs of 1000 nodes.
`measure` runs them on graphs of 5000 nodes, and needs a machine that is doing nothing else.
`files` runs the automatic mode on the public instances of solvers.py.
"""

import argparse
import csv
import itertools
import json
import os
import statistics
import subprocess
import sys
import time
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from families import draw

import rlnn

CASES = [
    *(f"maxcut:{family}" for family in ("ba-8", "er-6", "regular-5", "torus-4-signs")),
    *(f"mis:{family}" for family in ("ba-16", "er-10", "regular-6", "er-100", "geometric-60")),
]
SECONDS, THREADS, CAP = 0.25, 2, 16
TRAINING_SEEDS, TEST_SEEDS = range(200, 220), range(1000, 1003)
#: The runs on each graph, for each multiple of the time.
RUNS = {1 / 4: 4, 1: 4, 4: 2, CAP: 1}
ARMS = "same for all nodes", "general", "specialised"


def train(case: str, folder: Path, cpu_seconds: float) -> None:
    import lightning
    from train_general_rules import QUIET, Validation

    from rlnn.training.specialize.data import GraphDataModule
    from rlnn.training.specialize.module import RuleModule

    class Budget(lightning.Callback):
        """Counts CPU time, so that both samplers get as much on a busy machine too."""

        def on_train_start(self, *_: object) -> None:
            self.ends = time.process_time() + cpu_seconds

        def on_train_batch_end(self, trainer: lightning.Trainer, *_: object) -> None:
            trainer.should_stop = time.process_time() > self.ends

    problem, family = case.split(":")
    data = GraphDataModule([draw(family, 1000, seed) for seed in TRAINING_SEEDS])
    for node_features in (True, False)[: 1 + _has_varied_degrees(family)]:
        module = RuleModule(problem, time_limit=SECONDS, node_features=node_features)
        options = dict.fromkeys(QUIET, False) | {"accelerator": "cpu", "max_epochs": -1}
        trainer = lightning.Trainer(callbacks=[Validation(), Budget()], **options)
        trainer.fit(module, data)
        trainer.save_checkpoint(_checkpoint(folder, case, node_features))
        print(case, node_features, trainer.global_step, f"{module.best_gain:.4%}", flush=True)


def means(case: str, multiples: list[float], checkpoints: list[str | None]) -> list[float]:
    """The mean objective for each multiple of the time, and within that for each checkpoint."""
    problem, family = case.split(":")
    graphs = [draw(family, 5000, seed) for seed in TEST_SEEDS]
    rlnn.solve(graphs[0], problem, time_limit=SECONDS)

    def objectives(multiple: float, graph: rlnn.Graph, seed: int) -> list[float]:
        keywords = {"time_limit": multiple * SECONDS, "seed": seed, "threads": THREADS}
        return [rlnn.solve(graph, problem, checkpoint=c, **keywords).objective for c in checkpoints]

    def at(multiple: float) -> np.ndarray:
        runs = itertools.product(graphs, range(RUNS[multiple]))
        return np.mean([objectives(multiple, *run) for run in runs], axis=0)

    return np.concatenate([at(multiple) for multiple in multiples]).tolist()


def speed_up(objective: float, curve: list[float]) -> float:
    """The least multiple of the time at which the curve reaches `objective`, within its range."""
    multiples = np.geomspace(min(RUNS), CAP, 601)
    reached = np.interp(np.log(multiples), np.log(list(RUNS)), curve) >= objective - 1e-9
    return float(multiples[reached.argmax()]) if reached.any() else CAP


def measure(cases: list[str], folder: Path, baseline: Path) -> None:
    print("| family | old, 0.25 s | old, 4 s |", " | ".join(ARMS), "|\n|---" + "|--:" * 5 + "|")
    speed_ups = []
    for case in cases:
        curve = in_checkout(baseline, f"means({case!r}, list(RUNS), [None])")
        alike = _checkpoint(folder, case, not _has_varied_degrees(case.split(":")[1]))
        found = means(case, [1], [alike, None, _checkpoint(folder, case, True)])
        speed_ups.append([speed_up(objective, curve) for objective in found])
        cells = (f"{mean:.1f} ({up:.1f}×)" for mean, up in zip(found, speed_ups[-1], strict=True))
        print(f"| {case} | {curve[1]:.1f} | {curve[-1]:.1f} |", " | ".join(cells), "|", flush=True)
    cells = (f"**{statistics.geometric_mean(arm):.1f}×**" for arm in zip(*speed_ups, strict=True))
    print("| **geometric mean** | | |", " | ".join(cells), "|")


def file_means(data: str, problems: list[str]) -> dict[str, tuple[str, float, float]]:
    """Each file's problem, mean objective in a second, and gap to the best known."""
    found = {}
    for row in csv.DictReader(Path(data, "index.csv").read_text().splitlines()):
        problem, _, direction = row["problem"].partition("_")
        if row["best_known"] and problem in problems:
            keywords = {"maximize": direction == "max" if direction else None, "threads": THREADS}
            run = partial(rlnn.solve, Path(data, row["file"]), problem, time_limit=1, **keywords)
            seeds = range(3 if problem == "maxcut" else 1)
            mean, best = (
                statistics.mean(run(seed=s).objective for s in seeds),
                float(row["best_known"]),
            )
            found[row["file"]] = problem, mean, abs(best - mean) / abs(best)
    return found


def files(data: Path, problems: list[str], baseline: Path) -> None:
    old, new = (
        in_checkout(baseline, f"file_means({str(data)!r}, {problems})"),
        file_means(str(data), problems),
    )
    print("| file | old | new |\n|---|--:|--:|")
    for file in new:
        if old[file][2] or new[file][2]:
            print(f"| {file} | {old[file][1]:.1f} | {new[file][1]:.1f} |")
    for problem in problems:
        gaps = ([gap for kind, _, gap in side.values() if kind == problem] for side in (old, new))
        print(f"| **mean gap, {problem}** |", *(f"**{np.mean(some):.3%}** |" for some in gaps))


def in_checkout(checkout: Path, call: str) -> Any:
    """What a call of this script's functions returns under that checkout's rlnn."""
    paths = os.pathsep.join([str(checkout.resolve()), str(Path(__file__).resolve().parent)])
    program = f"from rules import *; print(json.dumps({call}))"
    command = [sys.executable, "-P", "-W", "ignore", "-c", program]
    return json.loads(subprocess.check_output(command, env=os.environ | {"PYTHONPATH": paths}))


def _has_varied_degrees(family: str) -> bool:
    return not family.startswith(("regular", "torus"))


def _checkpoint(folder: Path, case: str, node_features: bool) -> str:
    return str(folder / f"{case.replace(':', '-')}{'' if node_features else '-alike'}.ckpt")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("stage", choices=["train", "measure", "files"])
    parser.add_argument("folder", type=Path)
    parser.add_argument("--cases", nargs="+", default=CASES, help="each as PROBLEM:FAMILY")
    parser.add_argument("--problems", nargs="+", default=["maxcut", "mis", "clique", "qubo"])
    parser.add_argument("--cpu_seconds", type=float, default=360, help="for each sampler")
    parser.add_argument("--baseline", type=Path, help="a checkout of the commit to compare with")
    options = parser.parse_args()
    if options.stage == "measure":
        measure(options.cases, options.folder, options.baseline)
    elif options.stage == "files":
        files(options.folder, options.problems, options.baseline)
    else:
        for case in options.cases:
            train(case, options.folder, options.cpu_seconds)


if __name__ == "__main__":
    main()
