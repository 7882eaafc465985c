"""Objectives of black_box.py that had no part in the design of the samplers or their settings."""

import networkx as nx
import numpy as np
from black_box_objectives import compiled, rows

import rlnn


@compiled
def intact(triangles, removed):
    count = 0
    for at in range(len(triangles)):
        one, two, three = triangles[at, 0], triangles[at, 1], triangles[at, 2]
        count += not (removed[one] | removed[two] | removed[three])
    return count


@compiled
def core_size(starts, ends, removed, least):
    """Peels off the nodes that have fewer than `least` neighbours left."""
    degrees = (starts[1:] - starts[:-1]).astype(np.int64)
    is_gone, queue, size = removed | (degrees < least), np.empty(len(removed), np.int64), 0
    for node in np.flatnonzero(is_gone):
        queue[size], size = node, size + 1
    done = 0
    while done < size:
        for other in ends[starts[queue[done]] : starts[queue[done] + 1]]:
            degrees[other] -= 1
            if degrees[other] < least and not is_gone[other]:
                is_gone[other], queue[size], size = True, other, size + 1
        done += 1
    return len(removed) - size


@compiled
def missed(starts, ends, sensors, steps):
    """For each start, the chance that a random walk of so many steps meets no sensor."""
    chances, following = 1.0 - sensors, np.zeros(len(sensors))
    for _ in range(steps):
        for node in range(len(sensors)):
            total = 0.0
            for edge in range(starts[node], starts[node + 1]):
                total += chances[ends[edge]]
            following[node] = 0.0 if sensors[node] else total / (starts[node + 1] - starts[node])
        chances, following = following, chances
    return chances


@compiled
def in_large_components(starts, ends, removed, least):
    seen, queue, count = removed.copy(), np.empty(len(removed), np.uint32), 0
    for root in range(len(removed)):
        if seen[root]:
            continue
        done, size, queue[0], seen[root] = 0, 1, root, True
        while done < size:
            for other in ends[starts[queue[done]] : starts[queue[done] + 1]]:
                if not seen[other]:
                    seen[other], queue[size], size = True, other, size + 1
            done += 1
        count += size * (size >= least)
    return count


class Triangles(rlnn.BlackBox):
    """The triangles that are left after the chosen nodes are removed."""

    maximize = False

    @staticmethod
    def generate(nodes, rng):
        graph = nx.random_geometric_graph(nodes, (8 / np.pi / nodes) ** 0.5, seed=rng)
        return nx.Graph(nx.to_scipy_sparse_array(graph))  # GraphML cannot hold the positions

    def __init__(self, graph, **options):
        super().__init__(graph, **options)
        self.choose = graph.nodes // 10
        self.triangles = np.array(list(nx.all_triangles(nx.Graph(graph.adjacency))), np.uint32)

    def objective(self, state):
        return intact(self.triangles, state)


class CollapsedCore(rlnn.BlackBox):
    """The size of the 3-core after the chosen nodes leave."""

    maximize = False

    @staticmethod
    def generate(nodes, rng):
        return nx.gnm_random_graph(nodes, 5 * nodes // 2, rng)

    def __init__(self, graph, **options):
        super().__init__(graph, **options)
        self.choose, self.rows = graph.nodes // 25, rows(graph.adjacency)

    def objective(self, state):
        return core_size(*self.rows, state, 3)


class Sensors(rlnn.BlackBox):
    """The expected number of random walks, one from each node, that meet no sensor in 4 steps."""

    maximize = False

    @staticmethod
    def generate(nodes, rng):
        return nx.connected_watts_strogatz_graph(nodes, 4, 0.3, seed=rng)

    def __init__(self, graph, **options):
        super().__init__(graph, **options)
        self.choose, self.rows = graph.nodes // 20, rows(graph.adjacency)

    def objective(self, state):
        return missed(*self.rows, state, 4).sum()


class Firebreaks(rlnn.BlackBox):
    """The nodes in components of 10 or more, after the chosen nodes are removed."""

    maximize = False

    @staticmethod
    def generate(nodes, rng):
        return nx.barabasi_albert_graph(nodes, 2, rng)

    def __init__(self, graph, **options):
        super().__init__(graph, **options)
        self.choose, self.rows = graph.nodes // 10, rows(graph.adjacency)

    def objective(self, state):
        return in_large_components(*self.rows, state, 10)


HELD_OUT = Triangles, CollapsedCore, Sensors, Firebreaks
