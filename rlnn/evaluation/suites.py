"""A suite: named graphs, the problem to solve on them, and RLSA's settings for it."""

import hashlib
import zlib
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from scipy import sparse

from rlnn.base.errors import InputError
from rlnn.base.properties import cached_property
from rlnn.base.text import printable
from rlnn.evaluation.best_known import is_best_known_table, read_best_known
from rlnn.evaluation.published import Published, published
from rlnn.evaluation.resuming import code_digest
from rlnn.evaluation.tasks import Task, load_task
from rlnn.formats.folders import graph_files
from rlnn.formats.for_problems import read_input
from rlnn.graphs.graph import Graph
from rlnn.problems import Problem, find_problem
from rlnn.problems.constrained import ConstrainedProblem
from rlnn.problems.instances import Program
from rlnn.problems.posing import own_keywords, pose
from rlnn.problems.tsp import TravellingSalesman

#: The paper's usual budget. Flips and temperature are then chosen from each graph.
FOLDER_BUDGET = {"chains": 200, "steps": 500}
#: A smaller budget for constrained problems and tours, whose steps run on torch.
MODEL_BUDGET = {"chains": 20, "steps": 200}


@dataclass(frozen=True)
class Suite:
    name: str
    problem: type[Problem]
    maximize: bool
    #: How to load each graph, by its name.
    graphs: Mapping[str, Callable[[], Graph]]
    #: RLSA's settings, as keywords of `rlnn.solve`.
    rlsa: Mapping[str, Any]
    task: Task | None = None
    best_known: Mapping[str, float] = field(default_factory=dict)
    #: The problem's own keywords, such as `colors`.
    own: Mapping[str, Any] = field(default_factory=dict)

    def pose(self, graph: Graph) -> Problem:
        return pose(self.problem, graph, maximize=self.maximize, **self.own)

    @cached_property
    def identity(self) -> dict[str, Any]:
        """The problem's keywords and, for a user's own problem, a digest of its code."""
        return {**self.own, **code_digest("problem_code", self.problem)}

    @property
    def published(self) -> dict[str, Published]:
        return published(self.task.name) if self.task else {}

    @property
    def sign(self) -> int:
        """+1 or −1, so that sign × objective is larger for better solutions."""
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
    own: Mapping[str, Any] | None = None,
) -> Suite:
    """The files of `folder`, or of its subfolder `split` if it has one."""
    kind = find_problem(problem)
    own = own_keywords(kind, own or {})
    files = graph_files(folder / split if (folder / split).is_dir() else folder)
    files = [file for file in files if not is_best_known_table(file)]
    known = {}
    if best_known is not None:
        files = [file for file in files if file.resolve() != best_known.resolve()]
        known = {printable(f.name): v for f, v in read_best_known(best_known, files).items()}
    read: Callable[[Path], Any] = partial(read_input, kind)
    example = _first_readable(read, files)
    if maximize is None and isinstance(example, Program):
        read = partial(_read_in_direction, read, example.maximize)
    maximize = pose(kind, example, maximize=maximize, **own).maximize  # also checks the keywords
    loaders = {printable(file.name): partial(read, file) for file in files[:count]}
    name = printable(folder.resolve().name)
    runs_on_torch = issubclass(kind, ConstrainedProblem | TravellingSalesman)
    budget = MODEL_BUDGET if runs_on_torch else FOLDER_BUDGET
    return Suite(name, kind, maximize, loaders, budget, best_known=known, own=own)


def _first_readable(read: Callable[[Path], Any], files: list[Path]) -> Any:
    """The first instance that can be read. It gives the direction of a folder of programs."""
    for file in files[:-1]:
        with suppress(InputError):
            return read(file)
    if not files:
        raise InputError("the folder has no files to solve")
    return read(files[-1])


def _read_in_direction(read: Callable[[Path], Program], maximize: bool, file: Path) -> Program:
    """A suite has one direction, which must not silently override that of a file."""
    program = read(file)
    if program.maximize != maximize:
        raise InputError(f"{file}: its direction differs from that of the folder's first program")
    return program


def seed_for(graph_name: str, seed: int) -> int:
    """A seed from the graph's name, so that adding a file does not change the other results."""
    return seed + zlib.crc32(graph_name.encode())


def fingerprint(graph: Graph) -> str:
    """A hash of an instance, to check that a stored result belongs to it."""
    digest = hashlib.sha256()
    is_graph = isinstance(graph, Graph)
    held: Any
    names = ("adjacency", "node_weights", "features", "directed") if is_graph else vars(graph)
    for held in (getattr(graph, name) for name in names):
        for part in (held.indptr, held.indices, held.data) if sparse.issparse(held) else [held]:
            if isinstance(part, np.ndarray | float | bool):
                digest.update(np.ascontiguousarray(part, "<f8").ravel().data)
    digest.update(getattr(graph, "metric", "").encode())
    return f"sha256:{digest.hexdigest()[:16]}"
