"""The time-limited search for a heaviest independent set."""

import math
from functools import partial
from typing import Any

import numpy as np
from scipy import sparse

from rlnn.sampling.automatic.incumbent import Incumbent
from rlnn.sampling.kernels import exchange, reductions
from rlnn.sampling.kernels.lanes import block_count, unpack_bits
from rlnn.sampling.kernels.rows import row_masks
from rlnn.sampling.run import Run

# Temperatures as shares of the mean weight. A round ends a little below the temperature at which
# the last one stopped improving.
HOTTEST, FIRST_COLDEST, COLDEST = 0.5, 0.07, 0.005
COLD_MARGIN = 0.8
ROUND_GROWTH = 3
# The first round gives each node some tens of moves.
SHORTEST_ROUND_SECONDS, SECONDS_PER_NODE = 0.004, 3e-6
VISITS_PER_STEP = 256
# From this many arcs in a row's average block, masks are faster than arcs.
ARCS_PER_BLOCK = 1.5


def search_sets(
    weights: np.ndarray, conflicts: sparse.csr_array, incumbent: Incumbent, run: Run
) -> dict[str, Any]:
    """Settle the easy nodes, then anneal one walker on each thread over the others, in rounds."""
    status = reductions.settle_nodes(weights, conflicts.indptr, conflicts.indices)
    settled, open_nodes = status == reductions.IN, np.flatnonzero(status == reductions.OPEN)
    incumbent.offer(settled)
    if not len(open_nodes):
        incumbent.prove()
        return {"search": "reductions"}
    if len(open_nodes) < len(weights):
        conflicts = conflicts[open_nodes][:, open_nodes]
    starts, targets, open_weights = conflicts.indptr, conflicts.indices, weights[open_nodes]
    bound = reductions.clique_cover_bound(open_weights, starts, targets)
    incumbent.bound(-weights[settled].sum() - bound)
    graph = _pack(open_weights, starts, targets)
    mean_weight = float(graph.weights.mean())
    laps = -(-VISITS_PER_STEP // block_count(len(open_nodes)))

    def best_state(walker: exchange.Walker) -> np.ndarray:
        state = settled.copy()
        state[open_nodes] = unpack_bits(walker.best, len(open_nodes))
        return state

    def anneal(thread: int) -> None:
        rng = np.random.default_rng([run.seed, thread])
        coldest = FIRST_COLDEST
        shortest = max(SHORTEST_ROUND_SECONDS, SECONDS_PER_NODE * len(open_nodes))
        for seconds in incumbent.rounds(shortest, ROUND_GROWTH):
            walker, hottest, last_gain = exchange.new_walker(graph), HOTTEST, HOTTEST
            if run.initial is not None and thread % 2 == 0:
                exchange.insert_all(graph, walker, np.flatnonzero(incumbent.state[open_nodes]))
                hottest = math.sqrt(HOTTEST * coldest)
            for progress in run.stretches(None, incumbent.less_offers(seconds, 1)):
                shares, before = hottest * (coldest / hottest) ** progress, walker.totals[1]
                exchange.walk(graph, walker, mean_weight * shares, laps, int(rng.integers(2**63)))
                last_gain = shares[-1] if walker.totals[1] > before else last_gain
                incumbent.report(partial(best_state, walker))
            incumbent.offer(best_state(walker))
            coldest = max(math.sqrt(coldest * last_gain * COLD_MARGIN), COLDEST)

    run.in_parallel(anneal, range(run.threads))
    return {
        "search": "exchange",
        "chains": run.threads,
        "settled_nodes": len(status) - len(open_nodes),
    }


def walking_weights(weights: np.ndarray, largest_degree: int) -> np.ndarray:
    """Positive weights as int16 ones if they are all equal, which is four times as fast."""
    if weights.min() == weights.max() and largest_degree < np.iinfo(np.int16).max:
        return np.ones(len(weights), np.int16)
    return weights / weights.max()


def _pack(weights: np.ndarray, starts: np.ndarray, targets: np.ndarray) -> exchange.Conflicts:
    blocks = block_count(len(weights))
    dense = len(targets) >= ARCS_PER_BLOCK * len(weights) * blocks
    masks = row_masks(starts, targets, blocks) if dense else np.zeros((0, 0), np.int64)
    return exchange.Conflicts(
        walking_weights(weights, np.diff(starts).max()), starts, targets, masks
    )
