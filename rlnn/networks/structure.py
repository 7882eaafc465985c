"""What a graph and a set of chosen nodes look like from each node, whatever the objective.

A few layers of message passing reach a few hops. These features add what lies further away: walks,
connected components and distances. Each takes time about linear in the edges, and keeps its meaning
on a larger graph.
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from rlnn.graphs.graph import Graph
from rlnn.simd.compiling import kernel

#: The columns of `Structure.features`. Those of `Graph.features` follow them.
FEATURES = (
    *("chosen", "chosen neighbours", "unchosen neighbours"),
    *("weight to chosen", "weight to unchosen", "weight from chosen", "weight from unchosen"),
    *("short walks", "medium walks", "long walks"),
    *("component if unchosen", "component if chosen", "nodes joined by a flip"),
    *("nearest chosen", "second nearest chosen", "nodes served", "detour of those served"),
    *("degree", "triangles", "weight", "neighbours' degree"),
)
WALK_LENGTHS = (2, 4, 16)
#: Component sizes are counted in units of the first, up to the second. A smaller graph is scaled up
#: to that. A giant component then looks the same in a graph of any size.
SMALL_COMPONENT, GIANT_COMPONENT = 20, 200
#: A feature that hardly varies in training may vary on other graphs, so it is not magnified more.
SMALLEST_SCALE = 0.3


class Edges(NamedTuple):
    """A CSR matrix for the kernels, whose weights have a mean size of 1."""

    starts: np.ndarray
    ends: np.ndarray
    weights: np.ndarray


class Structure:
    def __init__(self, graph: Graph) -> None:
        self.graph, self.links = graph, graph.on_arcs(1)
        self._links, self._out = _edges(self.links), _edges(graph.successors)
        self._in, self._lengths = _edges(graph.successors.T.tocsr()), np.abs(self._out.weights)
        degrees = graph.degrees
        around = in_mean_units(self.links @ degrees / np.maximum(degrees, 1))
        fixed = degrees, _triangles(graph), in_mean_units(graph.node_weights), around
        own = np.zeros((graph.nodes, 0)) if graph.features is None else graph.features
        self._fixed = np.column_stack([*np.arcsinh(fixed), own]).astype(np.float32)

    def features(self, state: np.ndarray) -> np.ndarray:
        """A row for each node. Counts and distances are compressed by asinh."""
        rows = np.zeros((FEATURES.index("degree"), len(state)), np.float32)
        for row, edges in (1, self._links), (3, self._out), (5, self._in):
            _sum_by_side(*edges, state, rows[row : row + 2])
        _count_walks(*self._out, state, rows[7:10])
        _measure_components(*self._links[:2], state, rows[10:13])
        sizes = rows[10:12] * max(1, GIANT_COMPONENT / max(len(state), 1))
        rows[10:12] = np.minimum(sizes, GIANT_COMPONENT / SMALL_COMPONENT)
        _measure_distances(*self._out[:2], self._lengths, state, rows[13:17])
        rows = np.copysign(np.log(np.abs(rows) + np.sqrt(rows**2 + 1)), rows)  # faster than arcsinh
        rows[0] = state
        return np.hstack([rows.T, self._fixed])


def in_mean_units(values: np.ndarray) -> np.ndarray:
    return values / (np.abs(values).sum() / max(len(values), 1) or 1)


def _edges(matrix: sparse.csr_array) -> Edges:
    weights = in_mean_units(matrix.data).astype(np.float32)
    return Edges(matrix.indptr.astype(np.uint32), matrix.indices.astype(np.uint32), weights)


def _triangles(graph: Graph) -> np.ndarray:
    """Edges point to the end of higher degree, so that a hub does not make the products dense."""
    rank, (sources, targets) = graph.degrees.argsort().argsort(), graph.arcs()
    up = graph.on_arcs(rank[sources] < rank[targets]).copy()
    up.eliminate_zeros()
    by_ends, by_middle = (up @ up).multiply(up), (up.T @ up).multiply(up)
    return by_ends.sum(axis=0) + by_ends.sum(axis=1) + by_middle.sum(axis=1)


@kernel
def _sum_by_side(
    starts: np.ndarray, ends: np.ndarray, weights: np.ndarray, state: np.ndarray, out: np.ndarray
) -> None:
    for node in range(len(state)):
        chosen = unchosen = 0.0
        for edge in range(starts[node], starts[node + 1]):
            chosen += weights[edge] * state[ends[edge]]
            unchosen += weights[edge] * (not state[ends[edge]])
        out[0, node], out[1, node] = chosen, unchosen


@kernel
def _count_walks(
    starts: np.ndarray, ends: np.ndarray, weights: np.ndarray, state: np.ndarray, out: np.ndarray
) -> None:
    """The weight of the walks from each node through unchosen nodes, relative to the mean."""
    nodes, row = len(state), 0
    walks, longer = np.empty(nodes, np.float32), np.empty(nodes, np.float32)
    for node in range(nodes):
        walks[node] = not state[node]
    for length in range(1, WALK_LENGTHS[-1] + 1):
        size = 1e-20
        for node in range(nodes):
            total = np.float32(0)
            for edge in range(starts[node], starts[node + 1]):
                total += weights[edge] * walks[ends[edge]]
            longer[node], size = total, size + abs(float(total))
        scale = np.float32(nodes / size)
        for node in range(nodes):
            out[row, node] = scale * longer[node]
            # Keeping a share of the shorter walks stops oscillation on a bipartite graph.
            walks[node] = 0 if state[node] else out[row, node] + walks[node] / 4
        row += length == WALK_LENGTHS[row]


@kernel
def _measure_components(
    starts: np.ndarray, ends: np.ndarray, state: np.ndarray, out: np.ndarray
) -> None:
    """Components consist of chosen nodes alone, or of unchosen ones."""
    nodes = len(state)
    roots, sizes, queue, last_seen_by = np.full((4, nodes), -1, np.int32)
    for root in range(nodes):
        if roots[root] < 0:
            roots[root], queue[0], done, sizes[root] = root, root, 0, 1
            while done < sizes[root]:
                for edge in range(starts[queue[done]], starts[queue[done] + 1]):
                    other = ends[edge]
                    if roots[other] < 0 and state[other] == state[root]:
                        roots[other], queue[sizes[root]] = root, other
                        sizes[root] += 1
                done += 1
    for node in range(nodes):
        merged = largest = 0
        for edge in range(starts[node], starts[node + 1]):
            root = roots[ends[edge]]
            if state[root] != state[node] and last_seen_by[root] != node:
                last_seen_by[root] = node
                merged, largest = merged + sizes[root], max(largest, sizes[root])
        out[int(state[node]), node] = sizes[roots[node]] / SMALL_COMPONENT
        out[1 - int(state[node]), node] = (merged + 1) / SMALL_COMPONENT
        out[2, node] = merged - largest


@kernel
def _measure_distances(
    starts: np.ndarray, ends: np.ndarray, lengths: np.ndarray, state: np.ndarray, out: np.ndarray
) -> None:
    """The distances from the two nearest chosen nodes, and sums over the shortest-path forest.

    A node serves those whose shortest path passes through it.
    """
    nodes = len(state)
    first, second = np.full((2, nodes), np.inf)
    nearest, runner_up, parents, queue, children = np.full((5, nodes), -1, np.int32)
    is_queued, head, tail = state.copy(), 0, 0
    for node in range(nodes):
        children[node] = 0
        if state[node]:
            first[node], nearest[node], queue[tail], tail = 0, node, node, tail + 1
    while head < tail:  # Bellman–Ford with a queue
        node, head = queue[head % nodes], head + 1
        is_queued[node] = False
        for edge in range(starts[node], starts[node + 1]):
            other = ends[edge]
            for distance, source in (first[node], nearest[node]), (second[node], runner_up[node]):
                distance += lengths[edge]
                if distance < first[other]:
                    if source != nearest[other]:
                        second[other], runner_up[other] = first[other], nearest[other]
                    first[other], nearest[other], parents[other] = distance, source, node
                elif distance < second[other] and source != nearest[other]:
                    second[other], runner_up[other] = distance, source
                else:
                    continue
                if not is_queued[other]:
                    is_queued[other], queue[tail % nodes], tail = True, other, tail + 1
    unreached = 2.0
    for node in range(nodes):
        for distance in first[node], second[node]:
            unreached = max(unreached, distance + 1 if distance < np.inf else 0)
        if parents[node] >= 0:
            children[parents[node]] += 1
    for node in range(nodes):
        out[0, node], out[1, node] = min(first[node], unreached), min(second[node], unreached)
        out[2, node], out[3, node] = 1, out[1, node] - out[0, node]
    for node in range(nodes):  # from the leaves up
        while children[node] == 0 and parents[node] >= 0:
            children[node], parent = -1, parents[node]
            out[2, parent] += out[2, node]
            out[3, parent] += out[3, node]
            children[parent] -= 1
            node = parent


def moments(features: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The mean and the scale of each column. A user's own features may be of any size."""
    scale = features.std(axis=0, dtype=np.float64).astype(np.float32)
    scale[: len(FEATURES)] = np.maximum(scale[: len(FEATURES)], SMALLEST_SCALE)
    return features.mean(axis=0, dtype=np.float64).astype(np.float32), np.where(scale, scale, 1)
