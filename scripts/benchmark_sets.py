"""Measures one second of the automatic mode on hard independent sets.

    python scripts/benchmark_sets.py FOLDER [--graphs 50] [--orders 5]

FOLDER holds BHOSLIB graphs under their own names, such as frb40-19-1.mis, in which the first number
is the planted size. It needs the `benchmark` extra, and a machine that is doing nothing else.
"""

import argparse
import multiprocessing
import os
import re
import statistics
import warnings
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np
import peers
from scipy import sparse

import rlnn
from rlnn.evaluation.tasks import load_task
from rlnn.formats.inputs import as_graph

THREADS, SECONDS = 2, 1.0


def planted(folder: Path, orders: int) -> None:
    _heading("file", "planted", "sizes", "mean", "mean seconds")
    for path in sorted(folder.rglob("frb*")):
        if path.is_file() and (name := re.match(r"frb(\d+)-", path.name)):
            graph = as_graph(path)
            results = [_solve(_shuffled(graph, seed), seed) for seed in range(orders)]
            sizes = [int(result.objective) for result in results]
            seconds = statistics.mean(result.seconds for result in results)
            listed = " ".join(map(str, sizes))
            _row(path.name, name[1], listed, f"{statistics.mean(sizes):.1f}", f"{seconds:.2f}")


def against_chils(count: int) -> None:
    _heading("task", "graphs", "CHILS", "rlnn", "difference", "ahead", "behind")
    graphs = list(load_task("mis-rb-large").graphs("test", count))
    with ProcessPoolExecutor(THREADS, multiprocessing.get_context("spawn")) as pool:
        theirs = np.array([peers.chils(graph, SECONDS, pool) for graph in graphs])
    ours = np.array([_solve(graph, 0).objective for graph in graphs])
    gains = ours - theirs
    difference = f"{gains.mean():+.2f} ± {gains.std(ddof=1) / count**0.5:.2f}"
    means = f"{theirs.mean():.2f}", f"{ours.mean():.2f}"
    _row("mis-rb-large", count, *means, difference, (gains > 0).sum(), (gains < 0).sum())


def _shuffled(graph: rlnn.Graph, seed: int) -> rlnn.Graph:
    """The files list their nodes clique by clique, which a search must not be able to use."""
    places = np.random.default_rng(seed).permutation(graph.nodes)
    sources, targets = sparse.triu(graph.adjacency).nonzero()
    return rlnn.Graph.from_edges(graph.nodes, places[sources], places[targets])


def _solve(graph: rlnn.Graph, seed: int) -> rlnn.Result:
    return rlnn.solve(graph, "mis", time_limit=SECONDS, threads=THREADS, seed=seed)


def _heading(*cells: str) -> None:
    print()
    _row(*cells)
    print("|---" * len(cells) + "|")


def _row(*cells: object) -> None:
    print("|", " | ".join(map(str, cells)), "|", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("folder", type=Path)
    parser.add_argument("--orders", type=int, default=5, help="orders of each file's nodes, or 0")
    parser.add_argument("--graphs", type=int, default=50, help="RB-large test graphs, or 0")
    options = parser.parse_args()
    warnings.simplefilter("ignore", rlnn.InputWarning)
    os.environ["OMP_NUM_THREADS"] = str(THREADS)
    if options.orders:
        planted(options.folder, options.orders)
    if options.graphs:
        against_chils(options.graphs)


if __name__ == "__main__":
    main()
