"""Measures the tables of docs/measurements/networks.md, on one CPU thread.

    python scripts/benchmarks/score_pretrained.py test [TASK ...]
    python scripts/benchmarks/score_pretrained.py curve [TASK ...]    also draws the page's figure
    python scripts/benchmarks/score_pretrained.py ablation [TASK ...]
    python scripts/benchmarks/score_pretrained.py files DATA

DATA holds public instances and an index.csv with the columns file, problem and best_known.
A binary DIMACS file is skipped if its text form stands beside it.
"""

import argparse
import csv
import runpy
import tempfile
from collections import defaultdict
from collections.abc import Iterable, Iterator
from functools import partial
from itertools import groupby
from operator import itemgetter
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from matplotlib.figure import Figure

import rlnn
from rlnn.evaluation.metrics import ratio_of_means
from rlnn.evaluation.suites import seed_for, task_suite
from rlnn.evaluation.tasks import TASKS, load_task
from rlnn.formats.inputs import as_graph
from rlnn.problems import PROBLEMS

#: The test graphs of each task. The larger they are, the fewer.
GRAPHS = {task: 50 if "small" in task else 10 for task in TASKS} | {"mis-er-large": 1}
CURVE_TASKS = ("mis-rb-large", "mis-er-small", "maxcut-ba-large")
CURVE_GRAPHS, CURVE_STEPS, CURVE_SECONDS = 5, (10, 40, 160), (0.01, 0.04, 0.16, 0.64)
CURVE_RLSA_STEPS = 100, 400, 1600, 6400
FIGURE = Path(__file__).parents[2] / "docs" / "images" / "networks.png"
FILE_STEPS = 200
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
    return f"{value:.4f}" + f" ± {error:.4f}" * (len(solved.objectives) > 1)


def test(task: str) -> Iterator[list[Any]]:
    """task | graphs | RLSA | general | the task's own | seconds of each"""
    count, papers = GRAPHS[task], load_task(task)
    rlsa = solve_split(task, count, **papers.rlsa)
    networks = [
        solve_split(task, count, checkpoint=name, **papers.rlnn) for name in ("general", task)
    ]
    seconds = ", ".join(f"{np.median(one.seconds):.2g}" for one in (rlsa, *networks))
    yield [
        task,
        count,
        f"{rlsa.objectives.mean():.2f}",
        *(ratio(one, rlsa) for one in networks),
        seconds,
    ]


def curve(task: str) -> Iterator[list[Any]]:
    """task | method | seconds | mean objective"""
    rlsa = load_task(task).rlsa
    budgets: dict[str, list[dict[str, Any]]] = {
        "automatic mode": [{"time_limit": seconds} for seconds in CURVE_SECONDS],
        "RLSA": [rlsa | {"steps": steps} for steps in CURVE_RLSA_STEPS],
        "the task's network": [{"checkpoint": task, "steps": steps} for steps in CURVE_STEPS],
        "general": [{"checkpoint": "general", "steps": steps} for steps in CURVE_STEPS],
    }
    for method, each in budgets.items():
        for keywords in each:
            solved = solve_split(task, CURVE_GRAPHS, **keywords)
            yield [task, method, round(np.median(solved.seconds), 4), solved.objectives.mean()]


def draw_curves(rows: list[list[Any]]) -> None:
    tasks = dict.fromkeys(row[0] for row in rows)
    figure = Figure(figsize=(3.6 * len(tasks), 3), layout="constrained")
    for axes, task in zip(figure.subplots(1, len(tasks), squeeze=False)[0], tasks, strict=True):
        for method, points in groupby((row for row in rows if row[0] == task), itemgetter(1)):
            axes.plot(
                *np.array([point[2:] for point in points]).T, "o-", label=method, markersize=4
            )
        axes.set(title=task, xscale="log", xlabel="seconds on one thread", ylabel="mean objective")
        axes.grid(alpha=0.3)
    figure.legend(*axes.get_legend_handles_labels(), loc="outside lower center", ncols=4)
    figure.savefig(FIGURE, dpi=90)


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
    """problem | file | best known | general | gap | seconds | automatic mode in 0.1 s"""
    gaps = defaultdict(list)
    for row in csv.DictReader((data / "index.csv").read_text().splitlines()):
        is_copy = row["file"].endswith(".b") and (data / row["file"]).with_suffix("").exists()
        if (problem := row["problem"]) in PROBLEMS and row["best_known"] and not is_copy:
            graph = as_graph(data / row["file"], quadratic=problem == "qubo")
            best = float(row["best_known"])
            solve = partial(rlnn.solve, graph, problem, seed=0, threads=1)
            network = solve(checkpoint="general", steps=FILE_STEPS)
            automatic = solve(time_limit=0.1)
            gaps[problem].append(gap := abs(network.objective / best - 1))
            found = f"{network.objective:g}", f"{gap:.2%}", f"{network.seconds:.1f}"
            yield [problem, Path(row["file"]).name, f"{best:g}", *found, f"{automatic.objective:g}"]
    for problem, each in gaps.items():
        yield [problem, f"mean of {len(each)}", "", "", f"{np.mean(each):.2%}", "", ""]


def show(heading: str | None, rows: Iterable[list[Any]]) -> Iterator[list[Any]]:
    """Print each row as soon as it is measured, and pass it on."""
    print(f"| {heading} |")
    for cells in rows:
        print(f"| {' | '.join(map(str, cells))} |", flush=True)
        yield cells


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    commands = parser.add_subparsers(required=True)
    for table, tasks in (test, TASKS), (curve, CURVE_TASKS), (ablation, ABLATED_TASKS):
        command = commands.add_parser(table.__name__)
        command.add_argument("inputs", nargs="*", default=tasks, metavar="TASK")
        command.set_defaults(table=table)
    command = commands.add_parser("files")
    command.add_argument("inputs", nargs=1, type=Path, metavar="DATA")
    command.set_defaults(table=files)
    options = parser.parse_args()
    measured = (row for each in options.inputs for row in options.table(each))
    rows = list(show(options.table.__doc__, measured))
    if options.table is curve:
        draw_curves(rows)


if __name__ == "__main__":
    main()
