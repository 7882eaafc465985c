"""The time-limited search for a heaviest independent set."""

from functools import partial
from typing import Any

import numpy as np
from scipy import sparse

from rlnn.base.clock import search_time
from rlnn.base.run import Run
from rlnn.problems import Energy
from rlnn.problems.packed.rows import row_masks
from rlnn.search.exchange import kernel, reductions
from rlnn.search.exchange.rounds import walk_in_rounds
from rlnn.search.incumbent import Incumbent
from rlnn.simd.bits import block_count

# From this many arcs in a row's average block, masks are faster than arcs.
ARCS_PER_BLOCK = 1.5
SPARE_TIME = 10


def search_sets(energy: Energy, incumbent: Incumbent, run: Run) -> dict[str, Any]:
    return search_conflicts(-energy.linear, energy.coupling, incumbent, run)


def search_conflicts(
    weights: np.ndarray, conflicts: sparse.csr_array, incumbent: Incumbent, run: Run
) -> dict[str, Any]:
    """Settle the easy nodes, then anneal one walker on each thread over the others, in rounds."""
    started, starts, targets = search_time(), conflicts.indptr, conflicts.indices
    status = reductions.settle_nodes(weights, starts, targets)
    settled, open_nodes = status == reductions.IN, np.flatnonzero(status == reductions.OPEN)
    incumbent.offer(settled)
    if not len(open_nodes):
        incumbent.prove()
        return {"search": "reductions"}
    if len(open_nodes) < len(weights):
        starts, targets = reductions.arcs_among(starts, targets, open_nodes)
    open_weights = weights[open_nodes]
    # A bound costs about as much as the set-up so far, and can only save time that is to spare.
    if run.remaining() > SPARE_TIME * (search_time() - started):
        bound = reductions.clique_cover_bound(open_weights, starts, targets)
        incumbent.bound(-weights[settled].sum() - bound)
    graph = _pack(open_weights, starts, targets)
    walk = partial(walk_in_rounds, graph, open_nodes, settled, incumbent, run)
    run.in_parallel(walk, range(run.threads))
    return {"search": "exchange", "chains": run.threads}


def walking_weights(weights: np.ndarray, largest_degree: int) -> np.ndarray:
    """Positive weights as int16 ones if they are all equal, which take a quarter of the work."""
    if weights.min() == weights.max() and largest_degree < np.iinfo(np.int16).max:
        return np.ones(len(weights), np.int16)
    return weights / weights.max()


def _pack(weights: np.ndarray, starts: np.ndarray, targets: np.ndarray) -> kernel.Conflicts:
    blocks = block_count(len(weights))
    dense = len(targets) >= ARCS_PER_BLOCK * len(weights) * blocks
    masks = row_masks(starts, targets) if dense else np.zeros((0, 0), np.int64)
    weights = walking_weights(weights, np.diff(starts).max())
    return kernel.Conflicts(weights, weights, starts, targets, masks)
