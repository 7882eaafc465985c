"""An input's entries as they were listed, and the one rule that makes a `Graph` of them."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass, field
from typing import Literal

import numpy as np

from rlnn.base.errors import InputError
from rlnn.graphs.graph import Graph
from rlnn.graphs.limits import require_size

Layout = Literal["edges", "arcs", "triangle"]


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
    #: What the user should know about how the input was understood.
    notes: list[str] = field(default_factory=list)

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

    def as_simple_graph(self) -> tuple[Graph, list[str]]:
        """Drop loops, direction and repeats. Returns the graph, and notes on what was dropped."""
        sources, targets, weights = self.sources, self.targets, self.weights
        if weights is not None and (weights == 1).all():
            weights = None  # which is quicker to build
        graph = Graph.from_edges(
            len(self.labels), sources, targets, weights, self._node_weights(1), self.labels
        )
        proper = sources != targets
        loops = len(proper) - int(proper.sum())
        repeats = len(proper) - loops - graph.edges
        notes = [f"dropped {_count(loops, 'self-loop')}"] if loops else []
        conflicts = 0
        if repeats and weights is not None:
            kept = graph.adjacency[sources[proper], targets[proper]]
            conflicts = int((kept != weights[proper]).sum())
        if self.layout == "arcs":
            if repeats == graph.edges == (sources < targets).sum() and not conflicts:
                return graph, notes
            notes.append("ignored the direction of edges")
        if repeats:
            notes.append(f"merged {_count(repeats, 'repeated or reversed edge')}")
        if conflicts:
            notes.append(f"kept the first weight where {conflicts:,} of them had another")
        return graph, notes

    def as_quadratic(self) -> Graph:
        """Add the entries up as those of a matrix Q. Node weights add to its diagonal."""
        nodes = len(self.labels)
        rows, columns = self.sources.astype(np.int64), self.targets.astype(np.int64)
        entries = np.ones(len(rows)) if self.weights is None else self.weights
        if self.layout == "triangle":
            mirrored = np.isin(columns * nodes + rows, rows * nodes + columns)
            entries = np.where(mirrored, entries, 2 * entries)
        diagonal = rows == columns
        linear = np.bincount(rows[diagonal], entries[diagonal], nodes) + self._node_weights(0)
        keys = np.minimum(rows, columns) * nodes + np.maximum(rows, columns)
        pairs, pair_of_entry = np.unique(keys, return_inverse=True)
        low, high = np.divmod(pairs, max(nodes, 1))
        sums = np.bincount(pair_of_entry, entries)
        return Graph.from_edges(nodes, low, high, sums, linear, self.labels)

    def _node_weights(self, default: float) -> np.ndarray:
        if self.node_weights is None:
            return np.full(len(self.labels), default, np.float64)
        return np.ma.filled(self.node_weights, default)


def _count(number: int, thing: str) -> str:
    return f"{number:,} {thing}{'' if number == 1 else 's'}"
