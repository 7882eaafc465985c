"""One thread's rounds of the exchange walk, and the choice of their temperatures."""

import math
from functools import partial

import numpy as np

from rlnn.base.run import Run
from rlnn.search.exchange import kernel
from rlnn.search.incumbent import Incumbent
from rlnn.simd.bits import block_count, unpack_bits

# Temperatures are shares of the mean weight. A round ends a little below the temperature at which
# the last one stopped improving.
HOTTEST, FIRST_COLDEST, COLDEST, COLD_MARGIN = 0.5, 0.07, 0.005, 0.8
ROUND_GROWTH = 3
# The first round gives each node some tens of moves.
SHORTEST_ROUND_SECONDS, SECONDS_PER_NODE = 0.004, 3e-6
VISITS_PER_STEP = 256
# Levelled rounds start once annealing has stalled, and only if it found its sets while still hot.
LEVELLED, STILL_HOT = 0.75, 0.28
PATIENCE_OF_EVEN_AND_ODD_THREADS = (10, 3)
WHOLE_PULL = 32


def walk_in_rounds(
    graph: kernel.Conflicts,
    nodes: np.ndarray,
    settled: np.ndarray,
    incumbent: Incumbent,
    run: Run,
    thread: int,
) -> None:
    """`graph` holds the conflicts among `nodes`. Every set that is offered includes `settled`."""
    rng = np.random.default_rng([run.seed, thread])
    laps = -(-VISITS_PER_STEP // block_count(len(nodes)))

    def best_state(walker: kernel.Walker) -> np.ndarray:
        state = settled.copy()
        state[nodes] = unpack_bits(walker.best, len(nodes))
        return state

    def one_round(graph: kernel.Conflicts, first: float, last: float, seconds: float) -> float:
        """Returns the temperature of the round's last gain."""
        walker, last_gain, unit = kernel.new_walker(graph), first, float(graph.pulls.mean())
        if first < HOTTEST:
            kernel.insert_all(graph, walker, np.flatnonzero(incumbent.state[nodes]))
        for progress in run.stretches(None, incumbent.less_offers(seconds, 1)):
            shares, before = first * (last / first) ** progress, walker.totals[1]
            kernel.walk(graph, walker, unit * shares, laps, int(rng.integers(2**63)))
            last_gain = shares[-1] if walker.totals[1] > before else last_gain
            incumbent.report(partial(best_state, walker))
        incumbent.offer(best_state(walker))
        return last_gain

    coldest, last_gain = FIRST_COLDEST, 0.0
    shortest = max(SHORTEST_ROUND_SECONDS, SECONDS_PER_NODE * len(nodes))
    for seconds in incumbent.rounds(shortest, ROUND_GROWTH):
        stalled = incumbent.stalled(PATIENCE_OF_EVEN_AND_ODD_THREADS[thread % 2])
        if stalled and last_gain > STILL_HOT:
            for tilt in (1, 1.3, 1.8):
                one_round(_levelled(graph, tilt), LEVELLED, LEVELLED, seconds / 3)
            last_gain *= thread % 2  # an even thread anneals again next
            continue
        from_initial = run.initial is not None and thread % 2 == 0
        first = math.sqrt(HOTTEST * coldest) if from_initial else HOTTEST
        last_gain = one_round(graph, first, coldest, seconds)
        coldest = max(math.sqrt(coldest * last_gain * COLD_MARGIN), COLDEST)


def _levelled(graph: kernel.Conflicts, tilt: float) -> kernel.Conflicts:
    """Pull towards nodes in proportion to their conflicts.

    A plain walk favours nodes with few conflicts, and so passes by a best set whose nodes have as
    many as any other. A `tilt` of 1 about cancels that; more reverses it.
    """
    degrees = np.diff(graph.starts)
    pulls = graph.weights * np.clip(1 + tilt * (degrees / degrees.mean() - 1), 0.5, 1.5)
    if graph.weights.dtype.kind == "i":
        fitting = int(np.iinfo(np.int16).max / 2 / (degrees.max() + 1))
        pulls = np.rint(pulls * max(1, min(WHOLE_PULL, fitting))).clip(1)
    return graph._replace(pulls=pulls.astype(graph.weights.dtype))
