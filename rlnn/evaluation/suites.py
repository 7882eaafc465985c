"""A suite: named graphs, the problem to solve on them, and RLSA's settings for it."""

import hashlib
import zlib
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from rlnn.base.text import printable
from rlnn.evaluation.best_known import is_best_known_table, read_best_known
from rlnn.evaluation.published import Published, published
from rlnn.evaluation.tasks import Task, load_task
from rlnn.formats.folders import graph_files
from rlnn.formats.inputs import as_graph
from rlnn.graphs.graph import Graph
from rlnn.problems import Problem, find_problem

#: The paper's usual budget. Flips and temperature are then chosen from each graph.
FOLDER_BUDGET = {"chains": 200, "steps": 500}


@dataclass(frozen=True)
class Suite:
    name: str
    problem: type[Problem]
    maximize: bool
    #: How to load each graph, by its name.
    graphs: Mapping[str, Callable[[], Graph]]
    #: Keywords of `rlnn.solve`.
    rlsa: Mapping[str, Any]
    task: Task | None = None
    best_known: Mapping[str, float] = field(default_factory=dict)

    @property
    def published(self) -> dict[str, Published]:
        return published(self.task.name) if self.task else {}

    @property
    def sign(self) -> int:
        """Times an objective, it is larger for the better one."""
        return 1 if self.maximize else -1


def task_suite(name: str, count: int | None = None, split: str = "test") -> Suite:
    task = load_task(name)
    graphs = task.graphs(split, count)
    loaders = {f"{split}-{key}": partial(graphs.load, key) for key in graphs.keys}
    problem = find_problem(task.problem)
    return Suite(name, problem, problem.maximize, loaders, task.rlsa, task)


def folder_suite(
    folder: Path,
    problem: str,
    maximize: bool | None = None,
    count: int | None = None,
    best_known: Path | None = None,
    split: str = "test",
) -> Suite:
    """The files of `folder`, or of its subfolder `split` if it has one."""
    kind = find_problem(problem)
    maximize = kind(Graph.from_edges(0, [], []), None, maximize).maximize  # it may refuse
    files = graph_files(folder / split if (folder / split).is_dir() else folder)
    files = [file for file in files if not is_best_known_table(file)]
    known = {}
    if best_known is not None:
        files = [file for file in files if file.resolve() != best_known.resolve()]
        known = {printable(f.name): v for f, v in read_best_known(best_known, files).items()}
    read = partial(as_graph, quadratic=kind.quadratic)
    loaders = {printable(file.name): partial(read, file) for file in files[:count]}
    name = printable(folder.resolve().name)
    return Suite(name, kind, maximize, loaders, FOLDER_BUDGET, best_known=known)


def seed_for(graph_name: str, seed: int) -> int:
    """By name and not by place, so that adding a file to a folder changes no other's result."""
    return seed + zlib.crc32(graph_name.encode())


def fingerprint(graph: Graph) -> str:
    """Tells whether a graph is still the one that a stored result is about."""
    matrix, digest = graph.adjacency, hashlib.sha256()
    for part in matrix.indptr, matrix.indices, matrix.data, graph.node_weights:
        digest.update(np.ascontiguousarray(part, "<f8").data)
    return f"sha256:{digest.hexdigest()[:16]}"
