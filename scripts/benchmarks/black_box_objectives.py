"""The objectives and graphs of black_box.py.

Annealing needs up to 300,000 calls for each graph, so the objectives are compiled. The first three
give the values of the built-in problems.
"""

import networkx as nx
import numpy as np
from numba import njit
from scipy import sparse
from scipy.sparse.csgraph import dijkstra
from scipy.spatial import KDTree

import rlnn
from rlnn.problems import critical_nodes, depots, influence

compiled = njit(cache=True, fastmath=True)


def rows(matrix):
    return matrix.indptr.astype(np.uint32), matrix.indices.astype(np.uint32)


def with_node_weights(graph, weights):
    nx.set_node_attributes(graph, dict(enumerate(weights.tolist())), "weight")
    return graph


@compiled
def connected_pairs(starts, ends, removed):
    seen, queue, pairs = removed.copy(), np.empty(len(removed) + 1, np.uint32), 0.0
    for root in range(len(removed)):
        done, size, queue[0] = 0, 1 - seen[root], root
        seen[root] = True
        while done < size:
            for other in ends[starts[queue[done]] : starts[queue[done] + 1]]:
                queue[size], size = other, size + 1 - seen[other]
                seen[other] = True
            done += 1
        pairs += size * (size - 1) / 2
    return pairs


@compiled
def spread(starts, ends, live, active, blocked):
    """Each bit of a word is one of 64 cascades. Returns the nodes' words at the end."""
    is_fresh = active != 0
    while is_fresh.any():
        for node in np.flatnonzero(is_fresh & ~blocked):
            is_fresh[node], word = False, active[node]
            for edge in range(starts[node], starts[node + 1]):
                fresh = word & live[edge] & ~active[ends[edge]]
                active[ends[edge]] |= fresh
                is_fresh[ends[edge]] |= fresh != 0
        is_fresh &= ~blocked
    return active * ~blocked


@compiled
def nearest(distances, state):
    least = np.full(len(state), np.float32(1e9))
    for row in np.flatnonzero(state):
        for node, distance in enumerate(distances[row]):
            least[node] = distance if distance < least[node] else least[node]
    return least


@compiled
def neighbours_chosen(starts, ends, state):
    counts = np.zeros(len(state))
    for node in np.flatnonzero(state):
        for other in ends[starts[node] : starts[node + 1]]:
            counts[other] += 1
    return counts


@compiled
def lanczos(sources, targets, removed, steps):
    """The diagonals of a tridiagonal matrix with nearly the same largest eigenvalue."""
    kept = ~(removed[sources] | removed[targets])
    sources, targets = sources[kept], targets[kept]
    vector, last = np.full(len(removed), len(removed) ** -0.5), np.zeros(len(removed))
    matrix, norm = np.zeros((steps + 1, steps + 1)), 0.0
    for step in range(steps):
        last *= -norm
        for edge in range(len(sources)):
            last[sources[edge]] += vector[targets[edge]]
            last[targets[edge]] += vector[sources[edge]]
        matrix[step, step] = last @ vector
        last -= matrix[step, step] * vector
        matrix[step + 1, step] = norm = np.sqrt(last @ last) + 1e-12
        vector, last = last / norm, vector
    return matrix[:steps, :steps]


@compiled
def adopters(starts, ends, thresholds, state):
    missing, queue = np.where(state, 0, thresholds), np.empty(len(state), np.int64)
    done, size = 0, state.sum()
    queue[:size] = np.flatnonzero(state)
    while done < size:
        for other in ends[starts[queue[done]] : starts[queue[done] + 1]]:
            missing[other] -= 1
            if missing[other] == 0:
                queue[size], size = other, size + 1
        done += 1
    return size


class CriticalNodes(critical_nodes.CriticalNodes):
    @staticmethod
    def generate(nodes, rng):
        return nx.gnm_random_graph(nodes, nodes * 3 // 2, rng)

    def __init__(self, graph, **options):
        super().__init__(graph, **options)
        self.rows = rows(graph.adjacency)

    def objective(self, state):
        return connected_pairs(*self.rows, state)


class Influence(influence.Influence):
    @staticmethod
    def generate(nodes, rng):
        graph = nx.barabasi_albert_graph(nodes, 3, rng).to_directed()
        graph.remove_edges_from([edge for edge in graph.edges if rng.random() < 0.3])
        nx.set_edge_attributes(graph, {e: rng.uniform(0.02, 0.25) for e in graph.edges}, "weight")
        return graph

    def __init__(self, graph, **options):
        super().__init__(graph, **options)
        cascades, nobody = (*rows(graph.successors), self._live), np.zeros(graph.nodes, bool)
        seeds = np.eye(graph.nodes, dtype=bool) * ~np.uint64(0)
        self.reach = np.array([spread(*cascades, seed, nobody) for seed in seeds])

    def objective(self, state):
        return np.bitwise_count(np.bitwise_or.reduce(self.reach[state])).sum() / 64


class Depots(depots.Depots):
    @staticmethod
    def generate(nodes, rng):
        """Random points, each joined to its five nearest."""
        points, graph = rng.random((nodes, 2)) * nodes**0.5, nx.empty_graph(nodes)
        lengths, others = (part[:, 1:].ravel().tolist() for part in KDTree(points).query(points, 6))
        graph.add_weighted_edges_from(
            zip(sorted([*range(nodes)] * 5), others, lengths, strict=True)
        )
        return graph if nx.is_connected(graph) else Depots.generate(nodes, rng)

    def __init__(self, graph, **options):
        super().__init__(graph, **options)
        self.distances = dijkstra(graph.adjacency).astype(np.float32)

    def objective(self, state):
        return nearest(self.distances, state).sum(dtype=float)


class Coverage(rlnn.BlackBox):
    """The weight of the nodes within two hops of a chosen one."""

    @staticmethod
    def generate(nodes, rng):
        graph = nx.gnm_random_graph(nodes, 2 * nodes, rng)
        return with_node_weights(graph, rng.lognormal(0, 0.7, nodes))

    def __init__(self, graph, **options):
        super().__init__(graph, **options)
        near = graph.adjacency + sparse.eye_array(graph.nodes)
        self.choose, self.rows = graph.nodes // 25, rows(near @ near)

    def objective(self, state):
        return self.graph.node_weights @ (neighbours_chosen(*self.rows, state) > 0)


class DensestSubgraph(rlnn.BlackBox):
    @staticmethod
    def generate(nodes, rng):
        return nx.gnm_random_graph(nodes, 5 * nodes, rng)

    def __init__(self, graph, **options):
        super().__init__(graph, **options)
        self.choose, self.rows = graph.nodes // 10, rows(graph.adjacency)

    def objective(self, state):
        return neighbours_chosen(*self.rows, state) @ state / 2


class SpectralRadius(rlnn.BlackBox):
    """The largest eigenvalue after the chosen nodes are removed, by 16 Lanczos steps."""

    maximize = False

    @staticmethod
    def generate(nodes, rng):
        return nx.barabasi_albert_graph(nodes, 3, rng)

    def __init__(self, graph, **options):
        super().__init__(graph, **options)
        self.choose = graph.nodes // 10
        self.edges = np.array(sparse.triu(graph.adjacency).coords, np.uint32)

    def objective(self, state):
        return np.linalg.eigvalsh(lanczos(*self.edges, state, 16))[-1]


class Outbreak(rlnn.BlackBox):
    """The mean size of 64 fixed epidemics, once the chosen nodes are vaccinated."""

    maximize = False

    @staticmethod
    def generate(nodes, rng):
        return nx.powerlaw_cluster_graph(nodes, 3, 0.4, rng)

    def __init__(self, graph, **options):
        super().__init__(graph, **options)
        self.choose, self.rows = graph.nodes // 10, rows(graph.adjacency)
        rng = np.random.default_rng(0)
        self.live, self.infected = (
            np.packbits(rng.random((count, 64)) < chance, axis=1).view(np.uint64)[:, 0]
            for count, chance in ((graph.adjacency.nnz, 0.3), (graph.nodes, 0.02))
        )

    def objective(self, state):
        infected = spread(*self.rows, self.live, self.infected.copy(), state)
        return np.bitwise_count(infected).sum() / 64


class Adoption(rlnn.BlackBox):
    """The adopters in the end. A node adopts once as many neighbours have as its weight says."""

    @staticmethod
    def generate(nodes, rng):
        graph = nx.watts_strogatz_graph(nodes, 6, 0.2, rng)
        return with_node_weights(graph, rng.choice(5, nodes, p=[0.05, 0.15, 0.3, 0.3, 0.2]) + 1)

    def __init__(self, graph, **options):
        super().__init__(graph, **options)
        self.choose, self.rows = graph.nodes // 20, rows(graph.adjacency)

    def objective(self, state):
        return adopters(*self.rows, self.graph.node_weights, state)


class Regression(rlnn.BlackBox):
    """The squared error of least squares on the chosen features. 15 of them make the target."""

    maximize, choose = False, 8

    def __init__(self, seed):
        super().__init__(rlnn.Graph.from_edges(100, [], []))
        rng = np.random.default_rng([3, seed])
        table = rng.normal(size=(200, 10)) @ rng.normal(size=(10, 100)) / 2
        table += rng.normal(size=(200, 100))
        target = table[:, :15] @ rng.normal(size=15) + rng.normal(size=200)
        self.products, self.moments, self.total = table.T @ table, table.T @ target, target @ target

    def objective(self, state):
        [chosen] = state.nonzero()
        moments = self.moments[chosen]
        return self.total - moments @ np.linalg.solve(self.products[chosen][:, chosen], moments)


WORKED = CriticalNodes, Influence, Depots
OTHERS = Outbreak, Adoption, Coverage, DensestSubgraph, SpectralRadius
