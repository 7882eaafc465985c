"""The entries of an input as it lists them, and how a `Graph` is built from those."""

import math
from collections.abc import Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Literal

import numpy as np
from scipy import sparse

from rlnn.base.errors import InputError
from rlnn.formats.errors import counted
from rlnn.graphs.graph import Graph
from rlnn.graphs.limits import require_size

Layout = Literal["edges", "arcs", "triangle"]
Attributes = Mapping[Any, Any]


@dataclass
class Listing:
    """What every reader returns. `sources` and `targets` are indices into `labels`."""

    labels: Sequence[Hashable]
    sources: np.ndarray
    targets: np.ndarray
    weights: np.ndarray | None = None
    #: Masked for a node that has none, since the default is 1 in a graph and 0 in a QUBO.
    node_weights: np.ndarray | None = None
    #: "edges" are listed once each. "arcs" have a direction, so that an undirected edge is two
    #: of them. A "triangle" is half of a symmetric matrix.
    layout: Layout = "edges"
    #: What was left out of the instance, for a warning.
    notes: list[str] = field(default_factory=list)
    #: Harmless extras in the input, such as a title. Only `inspect` shows it.
    skipped: list[str] = field(default_factory=list)
    #: As a QUBO: whether the variables are −1 and +1, and the constant term.
    spins: bool = False
    offset: float = 0.0
    #: As in `Graph`.
    features: np.ndarray | None = None
    reference: np.ndarray | None = None
    #: The name of the file's format.
    format: str | None = None
    #: Whether a comment above a list of "edges" says that they have a direction.
    is_called_directed: bool = False
    #: Whether some edge came without a weight, and was given 1.
    lacks_weights: bool = False

    def __post_init__(self) -> None:
        require_size(len(self.labels), len(self.sources))
        if self.weights is not None and not np.isfinite(self.weights).all():
            entry = np.isfinite(self.weights).argmin()
            ends = self.labels[self.sources[entry]], self.labels[self.targets[entry]]
            raise InputError(f"the weight of the edge {ends} is not finite: {self.weights[entry]}")
        if not np.isfinite(weights := self._node_weights(0)).all():
            node = int(np.isfinite(weights).argmin())
            label, weight = self.labels[node], weights[node]
            raise InputError(f"the weight of the node {label!r} is not finite: {weight}")

    def build(
        self, quadratic: bool, parallel_edges: str, directed: bool = False
    ) -> tuple[Graph, list[str]]:
        """The graph, and the notes that the user should be warned of."""
        if quadratic and self.weights is not None and self.weights is self.node_weights:
            raise InputError("the weights could be the linear terms or the quadratic ones")
        if quadratic:
            graph, dropped = self._as_quadratic(), list[str]()
        elif directed and self._has_direction():
            graph, dropped = self._as_directed_graph(parallel_edges)
        else:
            graph, dropped = self._as_simple_graph(parallel_edges)
        graph = replace(graph, features=self.features, reference=self.reference)
        return graph, self.notes + dropped

    def is_symmetric(self, weights: np.ndarray | None = None) -> bool:
        """Whether every entry is also listed in reverse, with the same one of `weights`."""
        keys, mirrors = (
            self._keys(self.sources, self.targets),
            self._keys(self.targets, self.sources),
        )
        if not np.array_equal(np.sort(keys), np.sort(mirrors)):
            return False
        return weights is None or np.array_equal(
            weights[keys.argsort()], weights[mirrors.argsort()]
        )

    def has_repeats(self) -> bool:
        """Whether an entry is listed twice in the same direction."""
        return len(np.unique(self._keys(self.sources, self.targets))) < len(self.sources)

    def assign_weights(self, weights: np.ndarray) -> None:
        """Give unnamed weights to the nodes or to the edges, whichever their number fits."""
        nodes, edges = len(self.labels), len(self.sources)
        of_nodes, of_edges = len(weights) == nodes, len(weights) == edges
        if not (of_nodes or of_edges):
            raise InputError(f"{len(weights)} weights fit neither {nodes} nodes nor {edges} edges")
        if of_nodes and of_edges and (self.weights is not None or self.node_weights is not None):
            of_nodes, of_edges = self.node_weights is None, self.weights is None
        elif of_nodes and of_edges and self.is_symmetric():
            # An undirected graph gives both directions of an edge the same weight.
            of_edges = self.is_symmetric(weights)
            of_nodes = not of_edges
        if of_nodes and self.node_weights is None:
            self.node_weights = weights
        if of_edges:
            self.weights = weights
        if self.weights is self.node_weights and (weights != 1).any():
            self.notes.append("the weights fit both the nodes and the edges, and count for both")
        self.__post_init__()

    def _has_direction(self) -> bool:
        is_declared = self.layout == "arcs" or self.is_called_directed
        return is_declared and not self.is_symmetric(self.weights)

    def _keys(self, rows: np.ndarray, columns: np.ndarray) -> np.ndarray:
        """One integer for each pair of nodes."""
        return rows.astype(np.int64) * len(self.labels) + columns

    def _as_simple_graph(self, parallel_edges: str) -> tuple[Graph, list[str]]:
        """Drop loops, direction and repeats. Returns the graph, and notes on what was dropped."""
        sources, targets, weights = self.sources, self.targets, self.weights
        if weights is not None and (weights == 1).all():
            weights = None  # an unweighted graph is quicker to build
        graph = self._graph(sources, targets, weights)
        proper = sources != targets
        loops = len(proper) - int(proper.sum())
        repeats = len(proper) - loops - graph.edges
        notes = [f"dropped {counted(loops, 'self-loop')}"] if loops else []
        if repeats and parallel_edges == "sum":
            return self._summed(), notes
        conflicts = 0
        if repeats and weights is not None:
            # Only a node that is listed more often than it has edges can be part of a repeat.
            listed = np.bincount(np.append(sources, targets), minlength=graph.nodes)
            crowded = listed > graph.degrees
            at = proper & crowded[sources] & crowded[targets]
            conflicts = int((graph.adjacency[sources[at], targets[at]] != weights[at]).sum())
        if self.layout == "arcs":
            if repeats == graph.edges == (sources < targets).sum() and not conflicts:
                return graph, notes
            notes.append("ignored the direction of edges")
        if repeats:
            merged = counted(repeats, "repeated or reversed edge")
            notes.append(f"merged {merged} (--parallel_edges sum adds their weights)")
        if conflicts:
            notes.append(f"kept the first weight where {conflicts:,} of them had another")
        return graph, notes

    def _as_directed_graph(self, parallel_edges: str) -> tuple[Graph, list[str]]:
        """As `_as_simple_graph`, but two edges in opposite directions are no repeat."""
        proper, nodes = self.sources != self.targets, len(self.labels)
        sources, targets, weights = (
            one[proper] for one in (self.sources, self.targets, self._weights())
        )
        _, first, edge_of_entry = np.unique(self._keys(sources, targets), True, True)
        weights = np.bincount(edge_of_entry, weights) if parallel_edges == "sum" else weights[first]
        _require_finite_sums(weights)
        ends = sources[first].astype(np.int32), targets[first].astype(np.int32)
        matrix = sparse.csr_array((weights.astype(np.float64), ends), shape=(nodes, nodes))
        loops, repeats = int((~proper).sum()), len(sources) - len(first)
        notes = [f"dropped {counted(loops, 'self-loop')}"] if loops else []
        if repeats and parallel_edges != "sum":
            notes.append(f"kept the first of {counted(repeats, 'repeated edge')}")
        return replace(self._graph(*ends, weights), directed=matrix), notes

    def _as_quadratic(self) -> Graph:
        """Add the entries up as those of a matrix Q. Node weights add to its diagonal."""
        nodes = len(self.labels)
        rows, columns, entries = self.sources, self.targets, self._weights()
        if self.layout == "triangle":
            mirrored = np.isin(self._keys(columns, rows), self._keys(rows, columns))
            entries = np.where(mirrored, entries, 2 * entries)
        diagonal = rows == columns
        linear = np.bincount(rows[diagonal], entries[diagonal], nodes) + self._node_weights(0)
        low, high, pair_of_entry = self._pairs()
        sums, offset = np.bincount(pair_of_entry, np.where(diagonal, 0, entries)), self.offset
        if self.spins:  # s = 2x − 1
            offset += math.fsum(sums) - math.fsum(linear)
            linear = 2 * (linear - np.bincount(low, sums, nodes) - np.bincount(high, sums, nodes))
            sums = 4 * sums
        _require_finite_sums(sums, linear, offset)
        graph = Graph.from_edges(nodes, low, high, sums, linear, self.labels)
        return replace(graph, offset=offset, spins=self.spins)

    def _summed(self) -> Graph:
        low, high, pair_of_entry = self._pairs()
        forward, weights = self.sources <= self.targets, self._weights()
        there, back = (np.bincount(pair_of_entry, weights * way) for way in (forward, ~forward))
        # A symmetric matrix lists each edge twice, which must not double its weight.
        symmetric = self.layout == "arcs" and (there == back)[low != high].all()
        sums = there if symmetric else there + back
        _require_finite_sums(sums)
        return self._graph(low, high, sums)

    def _pairs(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The distinct pairs as (low, high), and each entry's position among them."""
        nodes = max(len(self.labels), 1)
        keys = self._keys(
            np.minimum(self.sources, self.targets), np.maximum(self.sources, self.targets)
        )
        pairs, pair_of_entry = np.unique(keys, return_inverse=True)
        return pairs // nodes, pairs % nodes, pair_of_entry

    def _graph(self, sources: np.ndarray, targets: np.ndarray, weights: np.ndarray | None) -> Graph:
        nodes, node_weights = len(self.labels), self._node_weights(1)
        return Graph.from_edges(nodes, sources, targets, weights, node_weights, self.labels)

    def _weights(self) -> np.ndarray:
        return np.ones(len(self.sources)) if self.weights is None else self.weights

    def _node_weights(self, default: float) -> np.ndarray:
        if self.node_weights is None:
            return np.full(len(self.labels), default, np.float64)
        return np.ma.filled(self.node_weights, default)


def list_attributed(
    nodes: Mapping[Hashable, Attributes],
    edges: Iterable[tuple[Hashable, Hashable, Attributes]],
    directed: bool,
) -> Listing:
    """Nodes and edges as networkx has them, each with an optional attribute `weight`."""
    index = {label: node for node, label in enumerate(nodes)}
    sources, targets, weights = [], [], []
    for source, target, attributes in edges:
        sources.append(index[source])
        targets.append(index[target])
        weights.append(attributes.get("weight"))
    return Listing(
        list(index),
        np.array(sources, np.int32),
        np.array(targets, np.int32),
        np.ma.filled(_optional_weights(weights), 1),
        _optional_weights([attributes.get("weight") for attributes in nodes.values()]),
        "arcs" if directed else "edges",
        lacks_weights=any(weight is None for weight in weights),
    )


def _optional_weights(values: list[Any]) -> np.ndarray:
    try:
        numbers = [1.0 if value is None else float(value) for value in values]
    except (TypeError, ValueError, OverflowError) as error:
        raise InputError(f"a weight is not a real number ({error})") from None
    return np.ma.array(numbers, mask=np.array([value is None for value in values], np.bool_))


def _require_finite_sums(*sums: np.ndarray | float) -> None:
    if not all(np.isfinite(part).all() for part in sums):
        raise InputError("the weights do not add up to finite numbers")
