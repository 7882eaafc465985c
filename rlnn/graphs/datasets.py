"""Data sets: graphs that are loaded one at a time, and the cache of generated ones."""

import contextlib
import functools
import hashlib
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
from scipy import sparse

from rlnn.base.errors import require_count
from rlnn.base.storage import atomic_path, cache_dir
from rlnn.graphs import generators
from rlnn.graphs.graph import Graph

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


def family_split(family: str, split: str, count: int, seed: int = 0) -> LazyGraphs:
    """The first `count` graphs of a generated family's split."""
    require_count("the graphs' seed", seed, least=0)
    return LazyGraphs(range(count), functools.partial(_cached_graph, family, split, seed))


def share_of(items: list[Any], split: str) -> list[Any]:
    """A split's part of shuffled items: a tenth each for test and validation, the rest to train."""
    tenth = max(1, len(items) // 10)
    shares = {"test": items[:tenth], "validation": items[tenth : 2 * tenth]}
    return shares.get(split, items[2 * tenth :])


def _cached_graph(family: str, split: str, seed: int, index: int) -> Graph:
    """Load a graph from the cache, or generate it. Errors of the cache are ignored.

    Runs that share the cache need no lock: each writes the same content, and does so atomically.
    """
    path = cache_dir() / "graphs" / _edition() / family / f"{split}-{seed}" / f"{index}.npz"
    with contextlib.suppress(Exception):  # a damaged archive fails in many ways
        return _read(path)
    graph = generators.generate(family, split, index, seed)
    if (graph.adjacency.data == 1).all() and (graph.node_weights == 1).all():  # it holds no weights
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
    """The cache folder's name. It hashes the generators, so that editing them starts afresh."""
    digest = hashlib.sha256(Path(generators.__file__).read_bytes()).hexdigest()
    return f"v{CACHE_VERSION}-{digest[:16]}"
