"""The time-limited search for a heaviest clique."""

from typing import Any

import numpy as np
from scipy import sparse

from rlnn.base.run import Run
from rlnn.energies.quadratic import Energy
from rlnn.searches.exchange.driver import FIRST_COLDEST, HOTTEST, walking_weights
from rlnn.searches.incumbent import Incumbent
from rlnn.searches.neighbourhoods.kernel import Neighbourhoods, search_neighbourhoods
from rlnn.searches.sets.driver import search_conflicts

# From this density on the complement is built: it is at most a few times the graph's size.
DENSE = 0.2
MOST_EFFORT = 64
# The work of a visit, for each pair of the node's targets, and for each target at an effort of 1.
PAIR_COST, WALK_COST = 2e-9, 3e-8


def search_cliques(energy: Energy, incumbent: Incumbent, run: Run) -> dict[str, Any]:
    weights, edges = -energy.linear, energy.coupling
    if is_dense(edges):
        return search_conflicts(weights, complement(edges), incumbent, run)

    useful = np.flatnonzero(weights > 0)
    graph = _orient(
        weights[useful], edges if len(useful) == len(weights) else edges[useful][:, useful]
    )
    cooling = graph.weights.mean() * np.geomspace(HOTTEST, FIRST_COLDEST, 8)
    most_promising = np.argsort(-graph.bounds, kind="stable")
    # In the walk's own units, and summed as it sums them, so that rounding cannot hide a proof.
    records = [float(graph.weights[incumbent.state[useful]].sum(dtype=np.float64))]

    def record() -> float:
        run.wait_turn()
        return max(records)

    def visit(thread: int) -> None:
        rng = np.random.default_rng([run.seed, thread])
        places = np.full(len(useful), -1, np.int32)
        nodes, effort = most_promising[thread :: run.threads], 1
        while run.remaining() and len(nodes := nodes[graph.bounds[nodes] > record()]):
            done, targets = 0, float(np.diff(graph.starts)[nodes].mean())
            cost = targets * (PAIR_COST * targets + WALK_COST * effort)
            to_beat = record()
            for stretch in run.stretches(len(nodes), cost=cost):
                batch, key = nodes[done : done + len(stretch)], int(rng.integers(2**63))
                done += len(batch)
                found = search_neighbourhoods(graph, batch, to_beat, cooling, effort, places, key)
                if len(found):
                    run.wait_turn()
                    records.append(float(graph.weights[found].sum(dtype=np.float64)))
                    state = np.zeros(len(weights), np.bool_)
                    state[useful[found]] = True
                    incumbent.offer(state)
                to_beat = record()
                incumbent.report()
                if not run.remaining():
                    return
            effort = min(2 * effort, MOST_EFFORT)

    run.in_parallel(visit, range(run.threads))
    if graph.bounds.max() <= max(records):
        incumbent.prove()
    return {"search": "neighbourhoods", "chains": run.threads}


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
