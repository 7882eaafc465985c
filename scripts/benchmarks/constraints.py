"""The problems with choices and constraints, beside other solvers. It needs the benchmark extra.

python scripts/benchmarks/constraints.py files DATA [WORD...]   public files
python scripts/benchmarks/constraints.py large [WORD...]        10⁵ variables or more
python scripts/benchmarks/constraints.py growth                 time and memory by size
python scripts/benchmarks/constraints.py regulariser            RLSA with it and without

Words select the instances with one of them in their name. Each answer is rechecked.
"""

import argparse
import csv
import multiprocessing
import tracemalloc
import warnings
from itertools import product
from pathlib import Path

import networkx as nx
import numpy as np
from constrained_peers import EXACT, PEERS
from scipy import sparse, spatial

import rlnn
from rlnn.formats.constrained.random_formulas import random_formula
from rlnn.formats.for_problems import read_input
from rlnn.problems import find_problem
from rlnn.problems.posing import pose

SECONDS, THREADS = 3.0, 2
#: A peer that takes this long, with the building of its model, is stopped.
PATIENCE = 10
GROWTH_SIZES = 1000, 100_000, 1_000_000


def knapsack(path):
    numbers = np.array(path.read_text().split(), float)
    items, rows = numbers[:2].astype(int)
    profits, weights, limits = np.split(numbers[3:], [items, items + items * rows])
    return {"c": profits, "A_ub": weights.reshape(rows, -1), "b_ub": limits, "maximize": True}


def public_files(data):
    for row in csv.DictReader((data / "index.csv").read_text().splitlines()):
        path, is_knapsack = data / row["file"], row["problem"] == "knapsack"
        name, source = ("program", knapsack(path)) if is_knapsack else (row["problem"], path)
        yield row["file"], name, source, row["best_known"]


def generated(size):
    rng = np.random.default_rng(0)

    def scattered(rows, per_column):
        places = rng.integers(rows, size=size * per_column), np.arange(size).repeat(per_column)
        return sparse.csr_array((np.ones(size * per_column), places), (rows, size)).sign()

    graph = rlnn.Graph.from_edges(size, *rng.integers(size, size=(2, 5 * size)))
    yield "coloring: random, degree 10", "coloring", graph, ""
    corners = spatial.Delaunay(rng.random((size, 2))).simplices
    mesh = rlnn.Graph.from_edges(size, corners.ravel(), np.roll(corners, 1, axis=1).ravel())
    yield "partition: Delaunay mesh", "partition", mesh, ""
    yield "dominating-set: Delaunay mesh", "dominating-set", mesh, ""
    shape = 5 * size, 3
    clauses = rng.integers(1, size + 1, shape) * rng.choice([-1, 1], shape)
    yield "maxsat: 3-SAT, 5 clauses a variable", "maxsat", clauses.tolist(), ""
    cover = {"sets": scattered(size // 10, 8), "costs": rng.integers(1, 101, size)}
    yield "set-cover: sets of 8", "set-cover", cover, ""
    weights = scattered(size // 20, 3)
    weights.data = rng.integers(1, 100, weights.nnz).astype(float)
    profits = weights.sum(axis=0) // 3 + rng.integers(50, size=size)
    packing = {"c": profits, "A_ub": weights, "b_ub": weights.sum(axis=1) // 4, "maximize": True}
    yield "program: sparse knapsacks", "program", packing, ""


def compare(instances, words):
    context = multiprocessing.get_context("spawn")
    pool = context.Pool(1)
    for title, name, source, best_known in instances:
        if words and not any(word in title for word in words):
            continue
        kind = find_problem(name)
        problem = pose(kind, read_input(kind, source))
        result = rlnn.solve(problem.graph, name, time_limit=SECONDS, threads=THREADS, seed=0)
        cells = [title, best_known, f"rlnn {result.objective:.10g}" if result.feasible else "none"]
        for peer, solver in PEERS.get(name, EXACT).items():
            try:
                state = pool.apply_async(solver, (problem, SECONDS)).get(PATIENCE)
            except multiprocessing.TimeoutError:
                pool.terminate()
                pool, state = context.Pool(1), None
            is_valid = state is not None and not problem.violations(state := state.astype(int))
            cells.append(f"{peer} {problem.objective(state):.10g}" if is_valid else f"{peer} none")
        print(" | ".join(cells), f"| {result.seconds:.1f} s", flush=True)
    pool.terminate()


def growth():
    """The seconds and the memory that a first answer takes."""
    for _, name, source, _ in generated(GROWTH_SIZES[0]):  # loads the kernels
        rlnn.solve(source, name, time_limit=0.01, threads=1)
    for size in GROWTH_SIZES:
        for title, name, source, _ in generated(size):
            instance = read_input(find_problem(name), source)
            tracemalloc.start()
            result = rlnn.solve(instance, name, time_limit=0.01, threads=1, seed=0)
            megabytes = tracemalloc.get_traced_memory()[1] / 1e6
            tracemalloc.stop()
            print(f"{title} | {size} | {result.seconds:.2f} s | {megabytes:.0f} MB", flush=True)


def regulariser():
    """Each rule's settings are chosen on one instance, and then scored on five others."""

    def layout(seed):
        return [
            np.triu(one, 1) for one in np.random.default_rng(seed).integers(100, size=(2, 25, 25))
        ]

    families = {
        "coloring": (lambda seed: nx.gnp_random_graph(150, 0.1, seed), {"colors": 5}),
        "maxsat": (random_formula, {}),
        "qap": (lambda seed: [one + one.T for one in layout(seed)], {}),
    }
    grids = {
        "threshold": [{"flips": flips} for flips in (3, 8, 20)],
        "normalized": [{"flips": flips} for flips in (3, 8, 20)],
        "langevin": [{"step_size": size} for size in (0.1, 0.3, 1.0)],
    }
    for name, (make, own) in families.items():

        def run(seed, steps=200, name=name, make=make, own=own, **settings):
            budget = {"chains": 20, "steps": steps, "seed": 0, "threads": 1}
            return rlnn.solve(make(seed), name, **budget, **own, **settings)

        usual = run(0, steps=0).settings["temperature"]
        for rule, grid in grids.items():
            heats = product(grid, (0.25, 0.5, 1, 2))
            tried = [{"rule": rule, "temperature": heat * usual, **one} for one, heat in heats]
            chosen = min(tried, key=lambda settings: run(0, **settings).objective)
            print(name, chosen, [run(seed, **chosen).objective for seed in range(1, 6)], flush=True)


def main() -> None:
    warnings.simplefilter("ignore", rlnn.InputWarning)
    parser = argparse.ArgumentParser(usage=__doc__)
    parser.add_argument("words", nargs="+")
    match parser.parse_args().words:
        case ["files", data, *words]:
            compare(public_files(Path(data)), words)
        case ["large", *words]:
            compare(generated(100_000), words)
        case ["growth"]:
            growth()
        case ["regulariser"]:
            regulariser()
        case _:
            parser.error("unknown arguments")


if __name__ == "__main__":
    main()
