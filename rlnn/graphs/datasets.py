"""Data sets: a split of a generated family or of the user's folder, loaded one graph at a time."""

import contextlib
import functools
import hashlib
import os
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
from scipy import sparse

from rlnn.errors import InputError, require_choice, require_count
from rlnn.graphs import generators
from rlnn.graphs.generators import FAMILIES, SPLITS
from rlnn.graphs.graph import Graph
from rlnn.graphs.inputs import as_graph, graph_files
from rlnn.storage import atomic_path, cache_dir

CACHE_VERSION = 1


@dataclass(frozen=True)
class LazyGraphs(Sequence[Graph]):
    """Graphs that are loaded when asked for and not kept. A key is a graph's number or file."""

    keys: Sequence[Any]
    load: Callable[[Any], Graph]

    def __len__(self) -> int:
        return len(self.keys)

    def __getitem__(self, index: Any) -> Any:
        if isinstance(index, slice):
            return replace(self, keys=self.keys[index])
        return self.load(self.keys[index])


def load_split(
    source: str | os.PathLike[str],
    split: str,
    count: int | None,
    seed: int = 0,
    quadratic: bool = False,
) -> LazyGraphs:
    """The first `count` graphs of a split. `source` is a family's name or a folder.

    A folder gives all that it has if that is fewer, or if `count` is None. Its split does not
    depend on `seed`, so that no run trains on another run's test graphs.
    """
    require_choice("split", split, SPLITS)
    if count is not None or source in FAMILIES:
        require_count(f"the number of {split} graphs", count, least=0)
    if source in FAMILIES:
        require_count("the graphs' seed", seed, least=0)
        load = functools.partial(_cached_graph, str(source), split, seed)
        return LazyGraphs(range(count or 0), load)
    if not Path(source).is_dir():
        raise InputError(
            f"the source {source} is neither a folder nor one of {', '.join(FAMILIES)}"
        )
    files = [] if count == 0 else _split_files(Path(source), split)[:count]
    return LazyGraphs(files, functools.partial(as_graph, quadratic=quadratic))


def mixing_key(name: str) -> str:
    """Orders files for a split, since names that sort together tend to be graphs of one kind."""
    return _digest(os.fsencode(name))


def _split_files(folder: Path, split: str) -> list[Path]:
    if any((folder / name).is_dir() for name in SPLITS):
        return graph_files(folder / split)
    files = sorted(graph_files(folder), key=lambda file: mixing_key(file.name))
    if len(files) < len(SPLITS):
        raise InputError(
            f"{folder} needs a graph each for {', '.join(SPLITS)}; it has {len(files)}"
        )
    tenth = max(1, len(files) // 10)
    shares = files[2 * tenth :], files[tenth : 2 * tenth], files[:tenth]
    return shares[SPLITS.index(split)]


def _cached_graph(family: str, split: str, seed: int, index: int) -> Graph:
    """Whatever is wrong with the cache, the graph can be generated again, so nothing is raised.

    Runs that share the cache need no lock: each writes the same content, and does so atomically.
    """
    path = cache_dir() / "graphs" / _edition() / family / f"{split}-{seed}" / f"{index}.npz"
    with contextlib.suppress(Exception):  # a damaged archive fails in many ways
        return _read(path)
    graph = generators.generate(family, split, index, seed)
    with contextlib.suppress(OSError):
        _write(graph, path)
    return graph


def _read(path: Path) -> Graph:
    with path.open("rb") as file, np.load(file) as arrays:  # the archive's checksums catch damage
        starts, neighbours = arrays["starts"], arrays["neighbours"].astype(np.int32)
    nodes = len(starts) - 1
    adjacency = sparse.csr_array((np.ones(len(neighbours)), neighbours, starts), (nodes, nodes))
    return Graph(adjacency, np.ones(nodes), range(nodes))


def _write(graph: Graph, path: Path) -> None:
    neighbours = graph.adjacency.indices.astype(np.min_scalar_type(graph.nodes))
    with atomic_path(path) as draft, draft.open("wb") as file:
        np.savez(file, starts=graph.adjacency.indptr, neighbours=neighbours)


@functools.cache
def _edition() -> str:
    """Names the cache folder, so that an edit to a generator never meets its old graphs."""
    return f"v{CACHE_VERSION}-{_digest(Path(generators.__file__).read_bytes())}"


def _digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()[:16]
