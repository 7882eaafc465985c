"""The search for a heaviest clique. A dense graph goes to the search for independent sets."""

from typing import Any

import numpy as np
from scipy import sparse

from rlnn.base.best import Best
from rlnn.base.run import Run
from rlnn.energies.quadratic import Energy
from rlnn.searches.exchange.driver import FIRST_COLDEST, HOTTEST, Exchanger, walking_weights
from rlnn.searches.neighbourhoods.kernel import Batch, Neighbourhoods, search_batch
from rlnn.searches.population.sweeper import Sweeper
from rlnn.searches.sets.driver import Core, search_conflicts

# From this density on the complement is built: it is at most a few times the graph's size.
DENSE = 0.2
MOST_EFFORT = 64
# The work of a visit, for each pair of the node's targets, and for each target at an effort of 1.
PAIR_COST, WALK_COST = 2e-9, 3e-8


def search(energy: Energy, best: Best, run: Run) -> dict[str, Any]:
    weights, edges = -energy.linear, energy.coupling
    if is_dense(edges):
        return search_conflicts(weights, complement(edges), best, run)

    useful = np.flatnonzero(weights > 0)
    edges = edges if len(useful) == len(weights) else edges[useful][:, useful]
    graph = _orient(weights[useful], edges)
    temperatures = graph.weights.mean() * np.geomspace(HOTTEST, FIRST_COLDEST, 8)
    most_promising = np.argsort(-graph.bounds, kind="stable")
    # In the walk's own units, and summed as it sums them, so that rounding cannot hide a proof.
    records = [float(graph.weights[best.state[useful]].sum(dtype=np.float64))]

    def record() -> float:
        run.wait_turn()
        return max(records)

    def visit(thread: int, rng: np.random.Generator) -> None:
        places = np.full(len(useful), -1, np.int32)
        nodes, effort = most_promising[thread :: run.threads], 1
        while run.remaining() and len(nodes := nodes[graph.bounds[nodes] > record()]):
            done, targets = 0, float(np.diff(graph.starts)[nodes].mean())
            cost = targets * (PAIR_COST * targets + WALK_COST * effort)
            to_beat = record()
            for stretch in run.stretches(len(nodes), cost=cost):
                some, key = nodes[done : done + len(stretch)].copy(), int(rng.integers(2**63))
                done += len(some)
                found = search_batch(graph, Batch(some, to_beat, temperatures, effort, key), places)
                if len(found):
                    run.wait_turn()
                    records.append(float(graph.weights[found].sum(dtype=np.float64)))
                    state = np.zeros(len(weights), np.bool_)
                    state[useful[found]] = True
                    best.offer(state)
                to_beat = record()
                best.report()
                if not run.remaining():
                    return
            effort = min(2 * effort, MOST_EFFORT)

    run.on_each_thread(visit)
    if graph.bounds.max() <= max(records):
        best.prove()
    return {"chains": run.threads}


def annealer(energy: Energy, run: Run) -> Sweeper | Exchanger | None:
    if not is_dense(energy.coupling):
        return None
    core = Core(-energy.linear, complement(energy.coupling))
    return core.annealer(run) if len(core.nodes) else None


def is_dense(edges: sparse.csr_array) -> bool:
    return bool(edges.nnz >= DENSE * edges.shape[0] ** 2)


def complement(edges: sparse.csr_array) -> sparse.csr_array:
    absent = ~np.eye(edges.shape[0], dtype=np.bool_)
    absent[np.repeat(np.arange(len(absent)), np.diff(edges.indptr)), edges.indices] = False
    starts = np.append(0, absent.sum(axis=1).cumsum()).astype(np.int32)
    targets = np.broadcast_to(np.arange(len(absent), dtype=np.int32), absent.shape)[absent]
    return sparse.csr_array((np.ones(len(targets), np.bool_), targets, starts), shape=edges.shape)


def _orient(weights: np.ndarray, edges: sparse.csr_array) -> Neighbourhoods:
    degrees = np.diff(edges.indptr)
    ranks = np.empty(len(weights), np.int32)
    ranks[np.argsort(degrees, kind="stable")] = np.arange(len(weights))
    upward = np.repeat(ranks, degrees) < ranks[edges.indices]
    starts = np.append(0, upward.cumsum(dtype=np.int32))[edges.indptr].astype(np.int32)
    targets = edges.indices[upward]
    weights = walking_weights(weights, np.diff(starts).max())
    arcs = sparse.csr_array((np.ones(len(targets)), targets, starts), shape=edges.shape)
    return Neighbourhoods(weights, starts, targets, weights + arcs @ weights)
