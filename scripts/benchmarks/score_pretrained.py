"""Measures the tables of docs/measurements/networks.md, on one CPU thread.

    python scripts/benchmarks/score_pretrained.py test [TASK ...]
    python scripts/benchmarks/score_pretrained.py equal_time [TASK ...]
    python scripts/benchmarks/score_pretrained.py ablation [TASK ...]
    python scripts/benchmarks/score_pretrained.py files DATA

DATA holds public instances and an index.csv with the columns file, problem and best_known.
"""

import argparse
import csv
import runpy
import tempfile
from collections.abc import Iterable, Iterator
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

import rlnn
from rlnn.evaluation.metrics import ratio_of_means
from rlnn.evaluation.suites import seed_for, task_suite
from rlnn.evaluation.tasks import TASKS, load_task
from rlnn.formats.inputs import as_graph

LARGEST = "mis-er-large"  # a graph costs 50 times what one of the other large tasks does
EQUAL_TIME_TASKS = [task for task in TASKS if task != LARGEST]
EQUAL_TIME_GRAPHS = 5
FILE_STEPS = 100
ABLATED_TASKS = ("mis-rb-small", "clique-rb-small", "maxcut-ba-small")
ABLATION_GRAPHS, ABLATION_CHAINS = 40, 4
ABLATION_BUDGET = "--trainer.max_epochs=1 --trainer.limit_val_batches=0"
NO_TRACE = "--model.novelty=0 --model.final_novelty=null --model.tabu=0"
ABLATIONS = {
    "the recipe": "",
    "no entropy": "--model.temperature=0",
    "no novelty or tabu": NO_TRACE,
    "the flip regulariser in their place": f"{NO_TRACE} --model.regularization=0.05",
    "the flip regulariser as well": "--model.regularization=0.05",
    "one round of trials": "--model.network.layers=1",
}


class Solved(NamedTuple):
    objectives: np.ndarray
    seconds: np.ndarray


def solve_split(task: str, count: int, split: str = "test", **keywords: Any) -> Solved:
    """With the seeds that `evaluate` gives each graph."""
    suite = task_suite(task, count, split)
    results = [
        rlnn.solve(load(), suite.problem, seed=seed_for(name, 0), threads=1, **keywords)
        for name, load in suite.graphs.items()
    ]
    return Solved(*np.array([(result.objective, result.seconds) for result in results]).T)


def ratio(solved: Solved, reference: Solved) -> str:
    value, error = ratio_of_means(solved.objectives, reference.objectives)
    return f"{value:.4f} ± {error:.4f}"


def test(task: str) -> Iterator[list[Any]]:
    """task | graphs | network | RLSA | ratio | network's seconds | RLSA's seconds"""
    count = 4 if task == LARGEST else 100
    both = (
        solve_split(task, count, checkpoint=task),
        solve_split(task, count, **load_task(task).rlsa),
    )
    means = [f"{one.objectives.mean():.2f}" for one in both]
    yield [task, count, *means, ratio(*both), *(f"{np.median(one.seconds):.3f}" for one in both)]


def equal_time(task: str) -> Iterator[list[Any]]:
    """task | seconds | network | RLSA with the paper's K, d and τ₀ | automatic mode"""
    count = EQUAL_TIME_GRAPHS
    network = solve_split(task, count, checkpoint=task)
    seconds = float(np.median(network.seconds))
    rlsa = solve_split(task, count, **load_task(task).rlsa | {"steps": None}, time_limit=seconds)
    automatic = solve_split(task, count, time_limit=seconds)
    means = [f"{one.objectives.mean():.2f}" for one in (network, rlsa, automatic)]
    yield [task, f"{seconds:.2f}", *means]


def ablation(task: str) -> Iterator[list[Any]]:
    """task | change | ratio on validation graphs"""
    train = runpy.run_path(str(Path(__file__).parents[1] / "retrain.py"))["train"]
    graphs = task, ABLATION_GRAPHS, "validation"
    reference = solve_split(*graphs, **load_task(task).rlsa)
    for change, flags in ABLATIONS.items():
        with tempfile.TemporaryDirectory() as folder:
            weights = Path(folder, "model.safetensors")
            train(task, f"{ABLATION_BUDGET} {flags}".split(), weights)
            solved = solve_split(*graphs, checkpoint=weights, chains=ABLATION_CHAINS)
        yield [task, change, ratio(solved, reference)]


def files(data: Path) -> Iterator[list[Any]]:
    """file | best known | each network of its problem | least seconds | automatic mode in those"""
    for row in csv.DictReader((data / "index.csv").read_text().splitlines()):
        if tasks := [task for task in TASKS if task.startswith(f"{row['problem']}-")]:
            solve = partial(rlnn.solve, as_graph(data / row["file"]), row["problem"], seed=0)
            networks = [solve(checkpoint=task, steps=FILE_STEPS, threads=1) for task in tasks]
            seconds = min(result.seconds for result in networks)
            automatic = solve(time_limit=seconds, threads=1)
            found = [*(one.objective for one in networks), round(seconds, 1), automatic.objective]
            yield [Path(row["file"]).name, row["best_known"], *(f"{x:g}" for x in found)]


def show(heading: str | None, rows: Iterable[list[Any]]) -> None:
    print(f"| {heading} |")
    for cells in rows:
        print(f"| {' | '.join(map(str, cells))} |", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    commands = parser.add_subparsers(required=True)
    for table, tasks in (test, TASKS), (equal_time, EQUAL_TIME_TASKS), (ablation, ABLATED_TASKS):
        command = commands.add_parser(table.__name__)
        command.add_argument("inputs", nargs="*", default=tasks, metavar="TASK")
        command.set_defaults(table=table)
    command = commands.add_parser("files")
    command.add_argument("inputs", nargs=1, type=Path, metavar="DATA")
    command.set_defaults(table=files)
    options = parser.parse_args()
    show(options.table.__doc__, (row for each in options.inputs for row in options.table(each)))


if __name__ == "__main__":
    main()
