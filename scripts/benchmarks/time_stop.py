"""Time how long `rlnn.solve` takes to return once its `stop` is set, for each search and method.

    python scripts/benchmarks/time_stop.py [--sizes small large] [--only NAME...]

The stop is set by another thread, at several moments of a solve whose limit is a minute.
"""

import argparse
import threading
import time
from collections.abc import Callable
from functools import cache, partial
from typing import Any

import numpy as np
from scipy import sparse
from tables import Table, print_sections

import rlnn
from rlnn.base.clock import search_time
from rlnn.formats.for_problems import read_input
from rlnn.problems import find_problem

#: The variables of a sparse instance of each size. Dense instances have fewer.
SIZES = {"small": 2000, "large": 100_000}
TIME_LIMIT = 60


@cache
def graph(nodes: int, degree: int = 10) -> rlnn.Graph:
    ends = np.random.default_rng(0).integers(nodes, size=(2, nodes * degree // 2))
    return rlnn.Graph.from_edges(nodes, *ends[:, ends[0] != ends[1]])


def dense_graph(size: int) -> rlnn.Graph:
    nodes = int(10 * size**0.5)
    return graph(nodes, nodes // 10)


def cliques(size: int) -> rlnn.Graph:
    """Disjoint cliques of 20 nodes, with random edges between them."""
    nodes = int(size**0.5 / 3) * 20
    inside = np.kron(np.eye(nodes // 20), 1 - np.eye(20)).nonzero()
    between = np.random.default_rng(0).integers(nodes, size=(2, nodes**2 // 30))
    return rlnn.Graph.from_edges(nodes, *np.hstack([inside, between]))


def penalty_qubo(size: int) -> np.ndarray:
    """Choose a third of the variables."""
    count = int(3 * size**0.5)
    penalty = np.ones((count, count)) - 2 * (count // 3) * np.eye(count)
    return np.random.default_rng(0).normal(size=(count, count)) + 1000 * penalty


def assignment(size: int) -> tuple[np.ndarray, ...]:
    count = int(size**0.5)
    return tuple(np.random.default_rng(0).integers(99, size=(2, count, count)))


def formula(size: int) -> dict[str, Any]:
    rng, shape = np.random.default_rng(0), (5 * size, 3)
    return {"soft": (rng.integers(1, size + 1, shape) * rng.choice([-1, 1], shape)).tolist()}


def knapsacks(size: int) -> dict[str, Any]:
    rng = np.random.default_rng(0)
    rows = sparse.csr_array(rng.integers(1, 99, (50, size)) * (rng.random((50, size)) < 0.1))
    limits = rows.sum(axis=1) // 4
    return {"c": -rng.integers(1, 999, size), "A_ub": rows, "b_ub": limits, "bounds": (0, 1)}


def cities(size: int) -> np.ndarray:
    return np.random.default_rng(0).random((size, 2))


#: Each case's problem, the function that makes its instance, and its keywords.
CASES: dict[str, tuple[str, Callable[[int], Any], dict[str, Any]]] = {
    "maxcut": ("maxcut", graph, {}),
    "mis": ("mis", graph, {}),
    "mis-dense": ("mis", dense_graph, {}),
    "mis-cliques": ("mis", cliques, {}),
    "clique": ("clique", partial(graph, degree=20), {}),
    "qubo": ("qubo", penalty_qubo, {}),
    "coloring": ("coloring", graph, {}),
    "partition": ("partition", graph, {}),
    "dominating-set": ("dominating-set", graph, {}),
    "qap": ("qap", assignment, {}),
    "maxsat": ("maxsat", formula, {}),
    "program": ("program", knapsacks, {}),
    "tsp": ("tsp", cities, {}),
    "solutions": ("maxcut", graph, {"solutions": 10}),
    "fixed": ("mis", graph, {"fixed": {0: 1}}),
    "work": ("maxcut", graph, {"time_limit": None, "work": TIME_LIMIT}),
    "rlsa": ("mis", graph, {"method": "rlsa"}),
    "rlsa-steps": ("maxcut", graph, {"time_limit": None, "steps": 10**6}),
    "rlsa-torch": ("mis", graph, {"engine": "torch"}),
    "rlsa-model": ("dominating-set", graph, {"method": "rlsa"}),
    "isco": ("maxcut", graph, {"method": "isco"}),
    "network": ("mis", graph, {"checkpoint": "general"}),
    "network-torch": ("mis", graph, {"checkpoint": "general", "engine": "torch"}),
    "black-box": ("critical-nodes", graph, {}),
}


def delay(solve: Callable[..., rlnn.Result], moment: float) -> float:
    """The seconds from the stop to the return. At the moment 0, the stop is set before the call."""
    stop = threading.Event()
    timer, due = threading.Timer(moment, stop.set), time.perf_counter() + moment
    timer.start()
    if not moment:
        timer.join()
    solve(stop=stop)
    returned = time.perf_counter()
    timer.cancel()
    return max(returned - due, 0)


def posed(name: str, size: str) -> Callable[..., rlnn.Result]:
    """The case's solve, on an instance that has been read."""
    problem, make, keywords = CASES[name]
    instance = read_input(find_problem(problem), make(SIZES[size]))
    return partial(rlnn.solve, instance, problem, **{"time_limit": TIME_LIMIT, **keywords}, seed=0)


def warm_up(solve: Callable[..., rlnn.Result], seconds: float) -> rlnn.Result:
    """Solve for so many seconds of search time, which compiles the kernels."""

    class Deadline:
        due = search_time() + seconds

        def is_set(self) -> bool:
            return search_time() > self.due

    return solve(stop=Deadline())


def stops(flags: argparse.Namespace) -> Table:
    """Milliseconds from the stop to the return"""
    yield "case", "size", "search", "set before the call", "median", "longest"
    for name in flags.only or CASES:
        for size in flags.sizes:
            settings = warm_up(solve := posed(name, size), max(flags.moments) + 0.1).settings
            before, *later = (1000 * delay(solve, moment) for moment in (0, *flags.moments))
            times = (f"{one:.0f}" for one in (before, np.median(later), max(later)))
            yield name, size, settings.get("search", settings["method"]), *times


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--sizes", nargs="+", choices=SIZES, default=list(SIZES))
    parser.add_argument("--only", nargs="+", choices=CASES, metavar="NAME", help=", ".join(CASES))
    moments = [0.01, 0.04, 0.15, 0.6]
    parser.add_argument("--moments", nargs="+", type=float, default=moments, metavar="SECONDS")
    print_sections([stops], parser.parse_args())


if __name__ == "__main__":
    main()
