"""Measures rlnn's CPU solvers beside their peers, and prints docs/measurements/performance.md.

    python scripts/benchmarks/solvers.py DATA [--only SECTION ...]

DATA holds the public instances and an index.csv with the columns file, problem and best_known.
It needs the `benchmark` extra, and a machine that is doing nothing else.
"""

import argparse
import csv
import json
import multiprocessing
import os
import statistics
import subprocess
import sys
import tempfile
import time
import warnings
from collections import defaultdict
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import Any

import numpy as np
import peers
from tables import Table, print_sections

import rlnn
from rlnn.evaluation.tasks import TASKS, Task, load_task
from rlnn.formats import dimacs
from rlnn.formats.inputs import as_graph
from rlnn.problems import PROBLEMS

THREADS, SECONDS = 2, 1.0
WARM_UP_SECONDS = 2
HUGE = "mis-er-large"


def paper(options: argparse.Namespace) -> Table:
    """At the paper's settings, against plain PyTorch on the same graphs"""
    import torch

    torch.set_num_threads(THREADS)
    yield "task", "PyTorch, s", "rlnn, s", "speed-up"
    speed_ups = {}
    for task in map(load_task, TASKS):
        settings = dict(task.rlsa)
        penalty, steps = settings.pop("penalty"), settings.pop("steps")
        # Every PyTorch step costs the same, so its longest runs are timed in part and scaled up.
        timed_steps = steps if task.name != HUGE else steps // 50
        graphs = _test_graphs(task, options.graphs // 2)
        # Torch's threads spin on after a job, and a virtual core that was idle is slow to wake.
        warm = time.perf_counter() + WARM_UP_SECONDS
        while time.perf_counter() < warm:
            rlnn.solve(graphs[0], task.problem, **task.rlsa | {"steps": min(steps, 100)})
        started = time.perf_counter()
        for graph in graphs:
            rlnn.solve(graph, task.problem, seed=0, threads=THREADS, **task.rlsa)
        ours = (time.perf_counter() - started) / len(graphs)
        energies = [PROBLEMS[task.problem](graph, penalty).energy for graph in graphs]
        peers.plain_pytorch(energies[0], steps=2, **settings)
        times = [peers.plain_pytorch(each, steps=timed_steps, **settings)[1] for each in energies]
        theirs = statistics.mean(times) * steps / timed_steps
        speed_ups[task.name] = theirs / ours
        yield task.name, f"{theirs:.3g}", f"{ours:.3g}", f"{theirs / ours:.0f}×"
    mean = statistics.geometric_mean(ratio for name, ratio in speed_ups.items() if name != HUGE)
    yield f"**geometric mean, without {HUGE}**", "", "", f"**{mean:.0f}×**"


def engines(options: argparse.Namespace) -> Table:
    """At the paper's settings, the two engines' mean objectives on the same graphs"""
    yield "task", "graphs", "torch", "compiled", "difference"
    for task in (load_task(name) for name in TASKS if name != HUGE):
        graphs = _test_graphs(task, options.graphs)
        theirs, ours = (
            statistics.mean(
                rlnn.solve(graph, task.problem, seed=seed, engine=engine, **task.rlsa).objective
                for seed, graph in enumerate(graphs)
            )
            for engine in ("torch", "compiled")
        )
        yield task.name, len(graphs), f"{theirs:.1f}", f"{ours:.1f}", f"{ours / theirs - 1:+.2%}"


def files(options: argparse.Namespace) -> Table:
    """One second on public instances, against simulated annealing"""
    yield "file", "best known", "annealing", "rlnn", "seconds"
    gaps = defaultdict(list)
    index = csv.DictReader((options.data / "index.csv").read_text().splitlines())
    with _two_processes() as pool:
        for row in filter(lambda row: row["best_known"], index):
            name, _, direction = row["problem"].partition("_")
            maximize = direction == "max" if direction else None
            graph = as_graph(options.data / row["file"], quadratic=PROBLEMS[name].quadratic)
            ours = rlnn.solve(
                graph, name, time_limit=SECONDS, maximize=maximize, seed=0, threads=THREADS
            )
            theirs = peers.annealing(PROBLEMS[name](graph, maximize=maximize), SECONDS, pool)
            best = float(row["best_known"])
            sign = -1 if direction == "min" else 1
            gaps[name].append([sign * (best - v) / abs(best) for v in (theirs, ours.objective)])
            values = (f"{value:.0f}" for value in (best, theirs, ours.objective))
            yield row["file"], *values, f"{ours.seconds:.3f}"
    for name, pairs in gaps.items():
        yield f"**mean gap, {name}**", "", *(f"**{gap:.3%}**" for gap in np.mean(pairs, axis=0)), ""


def sets(options: argparse.Namespace) -> Table:
    """One second on generated independent sets, against CHILS"""
    yield "task", "graphs", "CHILS", "rlnn", "difference", "ahead", "behind"
    with _two_processes() as pool:
        for name, multiple in ("mis-er-small", 1), ("mis-rb-large", 3):
            graphs = _test_graphs(load_task(name), multiple * options.graphs)
            theirs = np.array([peers.chils(graph, SECONDS, pool) for graph in graphs])
            settings: dict[str, Any] = {"time_limit": SECONDS, "seed": 0, "threads": THREADS}
            ours = np.array([rlnn.solve(graph, "mis", **settings).objective for graph in graphs])
            error = (ours - theirs).std(ddof=1) / len(graphs) ** 0.5
            gain = f"{(ours - theirs).mean():+.2f} ± {error:.2f}"
            means = f"{theirs.mean():.2f}", f"{ours.mean():.2f}", gain
            yield name, len(graphs), *means, (ours > theirs).sum(), (ours < theirs).sum()


def planted(options: argparse.Namespace) -> Table:
    """One second on BHOSLIB graphs, in five random orders of their nodes"""
    yield "file", "planted", "sizes", "mean seconds"
    for path in sorted(options.data.rglob("frb*-*-*")):
        graph, results = as_graph(path), []
        for seed in range(5):
            # The files list their nodes clique by clique, which a search must not be able to use.
            places = np.random.default_rng(seed).permutation(graph.nodes)
            sources, targets = (places[ends] for ends in graph.arcs())
            shuffled = rlnn.Graph.from_edges(graph.nodes, sources, targets)
            results.append(
                rlnn.solve(shuffled, "mis", time_limit=SECONDS, threads=THREADS, seed=seed)
            )
        sizes = " ".join(f"{result.objective:.0f}" for result in results)
        seconds = statistics.mean(result.seconds for result in results)
        yield path.name, path.name[3:].partition("-")[0], sizes, f"{seconds:.2f}"


def scale(_: argparse.Namespace) -> Table:
    """The whole command on random DIMACS files with five edges a node"""
    yield "problem", "nodes", "limit, s", "search, s", "in all, s", "peak MiB", "objective"
    with tempfile.TemporaryDirectory() as folder:
        for nodes, limit in ((100, 0.01), (10**5, 1), (10**6, 10)):
            path = _random_dimacs(Path(folder), nodes)
            for problem in ("mis", "clique", "maxcut"):
                if nodes == 100:  # fills the kernel cache
                    _run_command(path, problem, SECONDS)
                result, seconds, peak = _run_command(path, problem, limit)
                times = limit, f"{result['seconds']:.2f}", f"{seconds:.2f}"
                yield problem, nodes, *times, peak >> 20, f"{result['objective']:.0f}"


def _test_graphs(task: Task, count: int) -> list[rlnn.Graph]:
    return list(task.graphs("test", 1 if task.name == HUGE else max(count, 1)))


def _random_dimacs(folder: Path, nodes: int) -> Path:
    sources, targets = np.random.default_rng(0).integers(nodes, size=(2, 5 * nodes))
    path = folder / f"{nodes}.dimacs"
    path.write_text(dimacs.as_text(rlnn.Graph.from_edges(nodes, sources, targets)))
    return path


def _run_command(path: Path, problem: str, limit: float) -> tuple[dict[str, Any], float, int]:
    """The result, wall time and peak memory of `rlnn solve`, which reports its own peak on exit."""
    program = (
        "import sys, rlnn.cli; rlnn.cli.main();"
        "print(open('/proc/self/status').read().split('VmHWM:')[1].split()[0])"
    )
    flags = [f"--problem={problem}", f"--time_limit={limit}", f"--threads={THREADS}", "--seed=0"]
    started = time.perf_counter()
    output = subprocess.check_output(
        [sys.executable, "-c", program, "solve", path, *flags, "--json"]
    )
    seconds = time.perf_counter() - started
    result, peak = output.splitlines()
    return json.loads(result), seconds, int(peak) << 10


def _two_processes() -> ProcessPoolExecutor:
    return ProcessPoolExecutor(THREADS, multiprocessing.get_context("spawn"))


SECTIONS = {section.__name__: section for section in (paper, engines, files, sets, planted, scale)}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("data", type=Path)
    parser.add_argument("--only", nargs="+", choices=SECTIONS, default=list(SECTIONS))
    parser.add_argument("--graphs", type=int, default=10, help="generated graphs for each task")
    options = parser.parse_args()
    warnings.simplefilter("ignore", rlnn.InputWarning)
    os.environ["OMP_NUM_THREADS"] = str(THREADS)
    print_sections(map(SECTIONS.__getitem__, options.only), options)


if __name__ == "__main__":
    main()
