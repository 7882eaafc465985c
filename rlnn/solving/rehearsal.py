"""Fills the kernel cache, by solving a small instance of each kind that has kernels of its own.

A kernel is compiled for each type of number that it meets, so weights come in several sizes.
"""

import multiprocessing
import signal
import tempfile
from collections.abc import Iterable, Iterator
from concurrent.futures import ProcessPoolExecutor
from itertools import groupby, product
from operator import attrgetter
from typing import Any, NamedTuple

import numpy as np

from rlnn.base.packages import is_installed
from rlnn.energies.constrained.model import Model
from rlnn.graphs.graph import Graph
from rlnn.problems import Energy, Problem
from rlnn.problems.max_cut import MaxCut
from rlnn.simd.cache import kernel_folder
from rlnn.solving.solver import solve

#: Enough for a search to reach the kernels that it calls only after its set-up. With a time limit,
#: a busy machine would end the search sooner.
SEARCH = {"work": 0.1}
#: For each layout of RLSA: many chains, few, and a rule that only the general kernel has.
RLSA = {"chains": 64}, {"chains": 2}, {"chains": 2, "rule": "normalized"}


class Rehearsal(NamedTuple):
    instance: object
    problem: str | type[Problem]
    keywords: dict[str, Any]


class _EvenCut(MaxCut):
    """Stands for a user's own problem with a `uniform` coupling."""

    def build_energy(self) -> Energy:
        cut = super().build_energy()
        return Energy(cut.linear - cut.nodes / 2, cut.coupling, uniform=1)


def fill_cache(processes: int) -> None:
    """Compile all kernels. It uses processes, since Numba compiles one function at a time."""
    kernel_folder().mkdir(parents=True, exist_ok=True)
    tempfile.TemporaryFile(dir=kernel_folder()).close()  # fail early if it is read-only
    # A problem's instances share kernels, which two processes would both compile.
    groups = [list(group) for _, group in groupby(rehearsals(), attrgetter("problem"))]
    spawning = multiprocessing.get_context("spawn")
    pool = ProcessPoolExecutor(min(processes, len(groups)), spawning, _start_worker)
    try:
        list(pool.map(rehearse, groups))
    finally:
        pool.shutdown(cancel_futures=True)


def rehearse(group: Iterable[Rehearsal]) -> None:
    for instance, problem, keywords in group:
        solve(instance, problem, seed=0, threads=2, **keywords)


def rehearsals() -> Iterator[Rehearsal]:
    yield from _with_constraints()
    yield from _black_boxes()
    yield Rehearsal(_tour_with_penalties(), "qubo", SEARCH)
    yield Rehearsal(np.random.default_rng(0).random((20, 2)), "tsp", {"work": 0.01})
    for size in 10, 40:  # a narrow word for each clique, and a wide one
        sources, targets = np.kron(np.eye(5), np.ones((size, size))).nonzero()
        yield Rehearsal(Graph.from_edges(5 * size, sources, targets), "mis", SEARCH)
    yield Rehearsal([(0, 1)], "mis", {"checkpoint": "general", "steps": 1})
    for instance, problem in _energies():
        yield Rehearsal(instance, problem, SEARCH)
        for settings in RLSA:
            yield Rehearsal(instance, problem, {"steps": 20, **settings})
        if problem in ("mis", "clique"):
            yield Rehearsal(instance, problem, SEARCH | {"initial": [0]})


def _black_boxes() -> Iterator[Rehearsal]:
    graph = _graph(np.random.default_rng(0), 400, 4)
    yield Rehearsal(graph, "depots", {"evaluations": 3})
    if is_installed("lightning"):
        from rlnn.training.black_box.module import BlackBoxModule

        yield Rehearsal(graph, "depots", {"evaluations": 2, "checkpoint": BlackBoxModule("depots")})


def _energies() -> Iterator[tuple[Graph, str | type[Problem]]]:
    rng = np.random.default_rng(0)
    for weights in None, _whole, _far_apart:
        yield _graph(rng, 200, 8, weights), "maxcut"
    yield _graph(rng, 200, 8), _EvenCut
    for problem, degree, weights in product(("mis", "clique"), (5, 150), (None, _real)):
        yield _graph(rng, 300, degree, node_weights=weights), problem


def _with_constraints() -> Iterator[Rehearsal]:
    rng = np.random.default_rng(0)
    graph, rows = _graph(rng, 400, 10), rng.integers(1, 50, (5, 40))
    clauses = (rng.integers(1, 61, (600, 3)) * rng.choice([-1, 1], (600, 3))).tolist()
    knapsack = {"c": -rows.sum(axis=0), "A_ub": rows, "b_ub": rows.sum(axis=1) // 2}
    brief = {"work": 0.04}  # too little for HiGHS, which might end before each kernel has run
    yield Rehearsal(knapsack, "program", brief)
    timetable = Model()
    slots = timetable.choices(30, 5)
    timetable.add_capacity(slots, 6)
    timetable.add_costs(slots, rng.random((30, 5)))
    yield Rehearsal(timetable, "program", brief)
    yield Rehearsal(tuple(rng.integers(9, size=(2, 15, 15))), "qap", SEARCH)
    yield Rehearsal({"soft": clauses}, "maxsat", SEARCH)
    yield Rehearsal(graph, "partition", SEARCH)
    yield Rehearsal(graph, "dominating-set", SEARCH)
    yield Rehearsal(_graph(rng, 30, 20), "coloring", SEARCH)
    yield Rehearsal(_graph(rng, 40, 30), "coloring", SEARCH | {"colors": 4})


def _tour_with_penalties(cities: int = 6) -> np.ndarray:
    unit, ones = np.eye(cities), np.ones((cities, cities))
    legs = np.kron(np.random.default_rng(0).random((cities, cities)), np.roll(unit, 1, axis=1))
    return legs + 9 * (np.kron(unit, ones - 2 * unit) + np.kron(ones - 2 * unit, unit))


def _graph(
    rng: np.random.Generator, nodes: int, degree: int, weights: Any = None, node_weights: Any = None
) -> Graph:
    sources, targets = rng.integers(nodes, size=(2, nodes * degree // 2))
    on_edges = weights and weights(rng, len(sources))
    on_nodes = node_weights and node_weights(rng, nodes)
    return Graph.from_edges(nodes, sources, targets, on_edges, on_nodes)


def _whole(rng: np.random.Generator, count: int) -> np.ndarray:
    return rng.integers(-50, 51, count)


def _real(rng: np.random.Generator, count: int) -> np.ndarray:
    return 1 + rng.random(count)


def _far_apart(rng: np.random.Generator, count: int) -> np.ndarray:
    return 10 ** rng.uniform(0, 6, count)


def _start_worker() -> None:
    signal.signal(signal.SIGINT, signal.SIG_DFL)  # Ctrl-C ends it at once, without a traceback
