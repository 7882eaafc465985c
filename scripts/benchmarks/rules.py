"""Measures the learned rules, for docs/measurements/rules.md.

    python scripts/benchmarks/rules.py train FOLDER [--cpu_seconds S]
    python scripts/benchmarks/rules.py measure FOLDER
    python scripts/benchmarks/rules.py against CHECKOUT

`train` specialises to each family on graphs of 1000 nodes. The others solve graphs of 5000 nodes,
and need an idle machine. `measure` needs the `benchmark` extra, and compares the specialised rules
with the general rules, the plain rule and a peer. `against` compares with another checkout.
"""

import argparse
import functools
import json
import os
import subprocess
import sys
import time
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path
from typing import Any

import numpy as np
from families import draw
from tables import Table, print_sections

import rlnn

CASES = [
    *(f"maxcut:{family}" for family in ("er-10", "ba-8", "regular-5", "torus-4-signs")),
    *(f"mis:{family}" for family in ("er-24", "er-100", "ba-16")),
]
NODES, SECONDS, THREADS = 5000, 0.25, 2
TRAINING_SEEDS, FIRST_TEST_SEED = range(200, 220), 1000
#: The runs on each graph, for each multiple of the time.
RUNS = {1: 2, 4: 1}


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
    module = RuleModule(problem, time_limit=SECONDS)
    options = dict.fromkeys(QUIET, False) | {"accelerator": "cpu", "max_epochs": -1}
    trainer = lightning.Trainer(callbacks=[Validation(), Budget()], **options)
    trainer.fit(module, data)
    trainer.save_checkpoint(_checkpoint(folder, case))
    print(case, trainer.global_step, f"steps, gain {module.best_gain:.4%}", flush=True)


def objectives(case: str, graphs: int, multiple: int = 1, checkpoint: str | None = None) -> list:
    """The mean objective on each test graph, in this multiple of the time."""
    solve = functools.partial(
        rlnn.solve, problem=case.split(":")[0], checkpoint=checkpoint, threads=THREADS
    )
    seeds, seconds = range(RUNS[multiple]), multiple * SECONDS
    solve(_test_graphs(case, graphs)[0], time_limit=SECONDS)  # loads the kernels
    return [
        np.mean([solve(graph, time_limit=seconds, seed=seed).objective for seed in seeds])
        for graph in _test_graphs(case, graphs)
    ]


def measure(options: argparse.Namespace) -> Table:
    """The general rules' mean objective, and how far each other method is above it"""
    import peers

    from rlnn.problems import PROBLEMS

    yield "family", "general rules", "peer", "plain rule", "specialised", "general, 4× the time"
    with ProcessPoolExecutor(THREADS, get_context("spawn")) as pool:
        for case in options.cases:
            problem = case.split(":")[0]
            run = functools.partial(objectives, case, options.graphs)
            peer = [
                peers.chils(graph, SECONDS, pool)
                if problem == "mis"
                else peers.annealing(PROBLEMS[problem](graph), SECONDS, pool)
                for graph in _test_graphs(case, options.graphs)
            ]
            checkpoints = (
                _plain_checkpoint(options.folder, problem),
                _checkpoint(options.folder, case),
            )
            general, others = run(), [peer, *(run(checkpoint=one) for one in checkpoints), run(4)]
            yield case, f"{np.mean(general):.1f}", *(_difference(one, general) for one in others)


def against(options: argparse.Namespace) -> Table:
    """This checkout's mean objective, and how far the other is above it"""
    yield "family", "this checkout", *(f"the other, {multiple}× the time" for multiple in RUNS)
    for case in options.cases:
        ours = objectives(case, options.graphs)
        call = f"[objectives({case!r}, {options.graphs}, multiple) for multiple in RUNS]"
        theirs = _in_checkout(options.folder, call)
        yield case, f"{np.mean(ours):.1f}", *(_difference(one, ours) for one in theirs)


def _in_checkout(checkout: Path, call: str) -> Any:
    """What a call of this script's functions returns under that checkout's rlnn."""
    paths = os.pathsep.join([str(checkout.resolve()), str(Path(__file__).resolve().parent)])
    program = f"from rules import *; print(json.dumps({call}))"
    command = [sys.executable, "-P", "-W", "ignore", "-c", program]
    return json.loads(subprocess.check_output(command, env=os.environ | {"PYTHONPATH": paths}))


@functools.cache
def _test_graphs(case: str, count: int) -> list[rlnn.Graph]:
    return [draw(case.split(":")[1], NODES, FIRST_TEST_SEED + seed) for seed in range(count)]


def _difference(values: list, reference: list) -> str:
    """The mean difference on the same graphs, and its standard error."""
    differences = np.subtract(values, reference)
    return f"{differences.mean():+.1f} ± {differences.std(ddof=1) / len(values) ** 0.5:.1f}"


def _checkpoint(folder: Path, case: str) -> str:
    return str(folder / f"{case.replace(':', '-')}.ckpt")


def _plain_checkpoint(folder: Path, problem: str) -> str:
    """Writes a checkpoint whose rules are all zeros, which is Metropolis' test."""
    from rlnn.networks.stored import StoredWeights, write_stored
    from rlnn.searches.rules.rule import KINDS, SHAPE
    from rlnn.searches.rules.stored import describe_rules

    weights = {"rules": np.zeros((len(KINDS), *SHAPE)), "trained": np.ones(len(KINDS), np.bool_)}
    path = folder / f"{problem}-plain.safetensors"
    write_stored(StoredWeights(describe_rules(problem, SECONDS), weights), path)
    return str(path)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("stage", choices=["train", "measure", "against"])
    parser.add_argument("folder", type=Path, help="for the checkpoints, or the other checkout")
    parser.add_argument("--cases", nargs="+", default=CASES, help="each as PROBLEM:FAMILY")
    parser.add_argument("--graphs", type=int, default=5, help="test graphs of each family")
    parser.add_argument("--cpu_seconds", type=float, default=360, help="to train for each family")
    options = parser.parse_args()
    if options.stage == "train":
        for case in options.cases:
            train(case, options.folder, options.cpu_seconds)
    else:
        print_sections([measure if options.stage == "measure" else against], options)


if __name__ == "__main__":
    main()
