"""Time RLSA at the paper's settings, for docs/measurements/performance.md.

    python scripts/benchmarks/time_rlsa.py OTHER_CHECKOUT [--only SECTION ...] [--tasks TASK ...]

Each checkout solves in a process of its own, and they take turns, so both meet the same machine.
A time is that of a whole `rlnn.solve`: the median of the repeats, and then the mean of the graphs.
"""

import argparse
import os
import pickle
import statistics
import subprocess
import sys
import weakref
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from tables import Table, print_sections

from rlnn import Graph
from rlnn.evaluation.tasks import TASKS, Task, load_task

HERE = Path(__file__).resolve().parents[2]
WORKER = """
import pickle, sys, time, rlnn
while sys.stdin.buffer.peek(1):
    parts, problem, keywords = pickle.load(sys.stdin.buffer)
    graph = rlnn.Graph(*parts)
    # Untimed: it compiles, and wakes the cores, which in a virtual machine are slow to wake.
    rlnn.solve(graph, problem, **keywords | {"steps": 30})
    started = time.perf_counter()
    result = rlnn.solve(graph, problem, **keywords)
    pickle.dump((time.perf_counter() - started, result.objective), sys.stdout.buffer)
    sys.stdout.flush()
"""


class Solver:
    def __init__(self, checkout: Path) -> None:
        self._process: Any = subprocess.Popen(
            [sys.executable, "-c", WORKER],
            cwd=checkout,
            env=os.environ | {"PYTHONPATH": str(checkout.resolve())},
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
        )
        weakref.finalize(self, self._process.communicate)  # it ends when its input does

    def solve(self, graph: Graph, problem: str, keywords: dict[str, Any]) -> tuple[float, float]:
        """Returns the seconds and the objective."""
        parts = graph.adjacency, graph.node_weights, graph.labels
        pickle.dump((parts, problem, keywords), self._process.stdin)
        self._process.stdin.flush()
        return pickle.load(self._process.stdout)


class Side(NamedTuple):
    solver: Solver
    graphs: list[Graph]
    keywords: dict[str, Any]


def compare(task: Task, sides: Sequence[Side], options: argparse.Namespace) -> np.ndarray:
    """Two rows: each side's seconds, and its mean objective."""

    def solve(side: Side, graph: int, seed: int) -> tuple[float, float]:
        keywords = task.rlsa | side.keywords | {"seed": seed, "threads": options.threads}
        return side.solver.solve(side.graphs[graph], task.problem, keywords)

    found = np.array(
        [
            [[solve(side, graph, seed) for side in sides] for graph in range(len(sides[0].graphs))]
            for seed in range(options.repeats)
        ]
    )
    return np.array([np.median(found[..., 0], axis=0), found[..., 1].mean(axis=0)]).mean(axis=1)


def release(options: argparse.Namespace) -> Table:
    """Against the other checkout"""
    yield "task", "other, ms", "this, ms", "speed-up", "other's objective", "this one's"
    solvers, speed_ups = (Solver(options.other), Solver(HERE)), []
    for task in map(load_task, options.tasks):
        graphs = list(task.graphs("test", options.graphs))
        seconds, values = compare(task, [Side(one, graphs, {}) for one in solvers], options)
        speed_ups.append(seconds[0] / seconds[1])
        times = (f"{1000 * time:.1f}" for time in seconds)
        yield task.name, *times, f"{speed_ups[-1]:.2f}×", *(f"{value:.2f}" for value in values)
    yield "**geometric mean**", "", "", f"**{statistics.geometric_mean(speed_ups):.2f}×**", "", ""


def weights(options: argparse.Namespace) -> Table:
    """With weights or the other rule, as a multiple of the plain task's time"""
    yield "task", "plain, ms", "whole weights", "real weights", "normalized rule"
    solver, ratios = Solver(HERE), []
    for task in map(load_task, options.tasks):
        graphs = list(task.graphs("test", (options.graphs + 1) // 2))
        # The temperature keeps its proportion to the mean weight.
        hotter = {"temperature": 5.5 * task.rlsa["temperature"]}
        sides = [
            Side(solver, graphs, {}),
            Side(solver, [_weighted(graph, task, whole=True) for graph in graphs], hotter),
            Side(solver, [_weighted(graph, task, whole=False) for graph in graphs], hotter),
            Side(solver, graphs, {"rule": "normalized"}),
        ]
        plain, *others = compare(task, sides, options)[0]
        ratios.append(np.array(others) / plain)
        yield task.name, f"{1000 * plain:.1f}", *(f"{ratio:.2f}×" for ratio in ratios[-1])
    means = map(statistics.geometric_mean, np.transpose(ratios))
    yield "**geometric mean**", "", *(f"**{mean:.2f}×**" for mean in means)


def visits(options: argparse.Namespace) -> Table:
    """Nanoseconds for each node of each chain's step: the quickest whole solve on one thread"""
    yield "task", "nodes", "mean degree", "plain", "real weights"
    solver = Solver(HERE)
    for task in map(load_task, options.tasks):
        [graph], times = task.graphs("test", 1), []
        for one, heat in (graph, 1), (_weighted(graph, task, whole=False), 5.5):
            keywords = task.rlsa | {"threads": 1, "temperature": heat * task.rlsa["temperature"]}
            seconds = min(solver.solve(one, task.problem, keywords)[0] for _ in range(10))
            times.append(1e9 * seconds / (graph.nodes * keywords["chains"] * keywords["steps"]))
        degree = f"{2 * graph.edges / graph.nodes:.0f}"
        yield task.name, graph.nodes, degree, *(f"{time:.2f}" for time in times)


def _weighted(graph: Graph, task: Task, whole: bool) -> Graph:
    """With weights from 1 to 10: on the edges of a cut, and else on the nodes."""
    rng, on_edges = np.random.default_rng(0), task.problem == "maxcut"
    count = 2 * graph.edges if on_edges else graph.nodes
    drawn = rng.integers(1, 11, count) if whole else rng.uniform(1, 10, count)
    on_each = (drawn, None) if on_edges else (None, drawn)
    return Graph.from_edges(graph.nodes, *graph.arcs(), *on_each)


SECTIONS = {section.__name__: section for section in (release, weights, visits)}


def main() -> None:
    seven = [task for task in TASKS if task != "mis-er-large"]
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("other", type=Path, help="the checkout to compare with")
    parser.add_argument("--only", nargs="+", choices=SECTIONS, default=list(SECTIONS))
    parser.add_argument("--tasks", nargs="+", choices=TASKS, default=seven)
    parser.add_argument("--graphs", type=int, default=5, help="test graphs for each task")
    parser.add_argument("--repeats", type=int, default=7, help="seeds for each graph")
    parser.add_argument("--threads", type=int, default=2)
    options = parser.parse_args()
    print_sections(map(SECTIONS.__getitem__, options.only), options)


if __name__ == "__main__":
    main()
