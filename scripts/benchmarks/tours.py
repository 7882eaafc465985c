"""Compare the search for tours with fast_tsp and LKH, and measure it on many points.

    python scripts/benchmarks/tours.py DATA [--only NAME...] [--solvers rlnn fast_tsp lkh]

DATA holds TSPLIB files, and an index.csv with the columns `file` and `best_known`. LKH comes with
`elkai`, which is for non-commercial use only, and must be installed by hand.
"""

import argparse
import csv
import resource
import time
from collections.abc import Callable
from pathlib import Path

import numpy as np
from tables import Table, print_sections

import rlnn
from rlnn.base.threads import available_threads
from rlnn.formats.cities.files import as_cities
from rlnn.problems.tsp import TravellingSalesman

#: The seconds for fewer cities than `LARGE`, and for more.
SECONDS, LARGE = (1.0, 10.0), 3000
#: LKH has no time limit, so it runs once, and only on so many cities.
MOST_FOR_LKH = 1100
#: fast_tsp refuses larger distances, so they are scaled down. Its tour is scored on the true ones.
LARGEST_FOR_FAST_TSP = 65_535
MANY_POINTS = 100_000

Solver = Callable[[TravellingSalesman, float, int], tuple[np.ndarray, float] | None]


def by_rlnn(problem: TravellingSalesman, seconds: float, seed: int) -> tuple[np.ndarray, float]:
    started = time.perf_counter()
    result = rlnn.solve(problem.graph, "tsp", time_limit=seconds, seed=seed)
    return np.array(result.solution) - problem.graph.labels[0], time.perf_counter() - started


def by_fast_tsp(
    problem: TravellingSalesman, seconds: float, seed: int
) -> tuple[np.ndarray, float] | None:
    """It takes no seed, and no asymmetric distances. Building its matrix is not timed."""
    import fast_tsp

    if not problem.energy.is_symmetric:
        return None
    matrix = whole_matrix(problem)
    scale = min(LARGEST_FOR_FAST_TSP / matrix.max(), 1)
    for row in matrix:
        row[:] = np.rint(scale * row)
    started = time.perf_counter()
    tour = fast_tsp.find_tour(matrix, seconds, max_threads=available_threads())
    return np.array(tour), time.perf_counter() - started


def by_lkh(
    problem: TravellingSalesman, seconds: float, seed: int
) -> tuple[np.ndarray, float] | None:
    """One run on one thread, in CPU seconds."""
    import elkai

    if seed or problem.energy.size > MOST_FOR_LKH:
        return None
    matrix, started = elkai.DistanceMatrix(whole_matrix(problem).tolist()), time.process_time()
    return np.array(matrix.solve_tsp(runs=1)[:-1]), time.process_time() - started


SOLVERS: dict[str, Solver] = {"rlnn": by_rlnn, "fast_tsp": by_fast_tsp, "lkh": by_lkh}


def whole_matrix(problem: TravellingSalesman) -> np.ndarray:
    cities = np.arange(problem.energy.size)
    return np.array([problem.energy.distances(city, cities).astype(np.int32) for city in cities])


def tsplib(flags: argparse.Namespace) -> Table:
    """Mean gap to the optimum, and seconds"""
    yield "file", "cities", *flags.solvers
    with (flags.data / "index.csv").open() as index:
        rows = [row for row in csv.DictReader(index) if row.get("problem", "tsp") == "tsp"]
    for row in rows:
        if flags.only and Path(row["file"]).stem not in flags.only:
            continue
        problem = TravellingSalesman(as_cities(flags.data / row["file"], None))
        optimum = float(row["best_known"])
        cells = (scored(SOLVERS[name], problem, optimum, flags.seeds) for name in flags.solvers)
        yield row["file"], problem.energy.size, *cells


def scored(solver: Solver, problem: TravellingSalesman, optimum: float, seeds: int) -> str:
    size, gaps, times = problem.energy.size, [], []
    for seed in range(seeds):
        if found := solver(problem, SECONDS[size >= LARGE], seed):
            assert sorted(found[0]) == list(range(size))
            gaps.append(problem.objective(found[0]) / optimum - 1)
            times.append(found[1])
    return f"{np.mean(gaps):.3%} in {np.mean(times):.1f} s" if gaps else ""


def many_points(flags: argparse.Namespace) -> Table:
    """Random points in a unit square"""
    yield "points", "limit", "seconds", "length / √n", "peak MiB"
    problem = TravellingSalesman(as_cities(np.random.default_rng(0).random((MANY_POINTS, 2)), None))
    for limit in SECONDS:
        tour, seconds = by_rlnn(problem, limit, 0)
        peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss // 1024
        length = problem.objective(tour) / MANY_POINTS**0.5
        yield MANY_POINTS, limit, f"{seconds:.2f}", f"{length:.4f}", peak


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, nargs="?", help="without it, time many random points")
    parser.add_argument("--only", nargs="+", metavar="NAME", help="files, without their suffixes")
    parser.add_argument("--solvers", nargs="+", choices=SOLVERS, default=list(SOLVERS))
    parser.add_argument("--seeds", type=int, default=1, help="how many runs to average")
    flags = parser.parse_args()
    rlnn.solve(np.random.default_rng(0).random((20, 2)), "tsp", work=0.01)  # loads the kernels
    print_sections([tsplib if flags.data else many_points], flags)


if __name__ == "__main__":
    main()
