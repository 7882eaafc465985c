"""Each thread's rounds of the exchange walk, and the choice of their temperatures."""

import math
from collections.abc import Iterable, Iterator
from functools import partial
from typing import Any

import numpy as np
from scipy import sparse

from rlnn.base.properties import cached_property
from rlnn.base.run import Run
from rlnn.energies.packed.rows import row_masks
from rlnn.searches.exchange import kernel
from rlnn.searches.merging import Part
from rlnn.searches.rules.classes import Classes, classify
from rlnn.searches.rules.rule import (
    EXCHANGE,
    PLAIN,
    exchange_entries,
    inputs_of,
    rules_for,
    terms_of,
)
from rlnn.searches.schedules import cooling, growing_rounds, less_offers
from rlnn.simd.bits import block_count, unpack_bits
from rlnn.simd.lanes import cpu_has

# From this many arcs in a row's average block, masks are built, and the walk is faster with them.
ARCS_PER_BLOCK = 1.5
WALKED_ARCS_PER_BLOCK = 2 if cpu_has("avx512bw") else 4.5
# Temperatures are shares of the mean weight. Under the plain rule, a round ends a little below the
# temperature at which the last one stopped improving.
HOTTEST, FIRST_COLDEST, COLDEST, COLD_MARGIN = 0.5, 0.07, 0.005, 0.8
ROUND_GROWTH = 3
# The first round gives each node some tens of moves.
SHORTEST_ROUND_SECONDS, SECONDS_PER_NODE = 0.004, 3e-6
# A visit is to a block of nodes. The speed is nominal, so that trials do not depend on the clock.
VISITS_PER_STEP, VISITS_PER_SECOND = 256, 5e7
# Rounds without degree bias start once annealing has stalled, if its last gain came while hot.
LEVELLED, STILL_HOT = 0.75, 0.28
PATIENCE_OF_EVEN_AND_ODD_THREADS = (10, 3)
WHOLE_PULL = 32
# What a `lean` of 1 adds to a node's pull.
LEAN_UNIT = 0.1
TIMES = np.linspace(0, 1, 17)


class Exchanger:
    """A conflict graph, prepared for the exchange walk."""

    kind = EXCHANGE

    def __init__(self, weights: np.ndarray, starts: np.ndarray, targets: np.ndarray) -> None:
        self._degrees, blocks = np.diff(starts), block_count(len(weights))
        per_block, no_masks = len(targets) / (len(weights) * blocks), np.zeros((0, 0), np.int64)
        #: The rows as bit masks, unless the graph is sparse.
        self.masks = row_masks(starts, targets) if per_block >= ARCS_PER_BLOCK else no_masks
        masks = self.masks if per_block >= WALKED_ARCS_PER_BLOCK else no_masks
        weights = walking_weights(weights, self._degrees.max())
        self.graph = kernel.Conflicts(weights, weights, starts, targets, masks)
        self._laps = -(-VISITS_PER_STEP // blocks)
        #: The work of a step.
        self.cost = self._laps * blocks / VISITS_PER_SECOND

    @cached_property
    def classes(self) -> Classes:
        weights, _, starts, targets, _ = self.graph
        ones = sparse.csr_array((np.ones(len(targets)), targets, starts), (len(weights),) * 2)
        return classify(ones, weights)

    def under(self, rule: np.ndarray) -> tuple[kernel.Conflicts, np.ndarray]:
        """The graph with the rule's pulls, and its factors on the temperature at `TIMES`."""
        if not rule.any():
            return self.graph, np.ones(len(TIMES))
        members, features = self.classes
        leans = terms_of(rule, inputs_of(features, np.array([0.5])))["lean"][0][members]
        heats = terms_of(rule, inputs_of(0 * features[:1], TIMES))["temperature"][:, 0]
        return self._pulled(1 + LEAN_UNIT * (leans - leans.mean())), np.exp(heats.clip(-3, 3))

    def levelled(self, tilt: float) -> kernel.Conflicts:
        """The graph with higher pulls for nodes of higher degree.

        A plain walk favours nodes with few conflicts, and so passes by a best set whose nodes have
        as many as any other. A `tilt` of 1 about cancels that; more reverses it.
        """
        return self._pulled(1 + tilt * (self._degrees / self._degrees.mean() - 1))

    def walk(
        self,
        graph: kernel.Conflicts,
        walker: kernel.Walker,
        stretches: Iterable[np.ndarray],
        rng: np.random.Generator,
    ) -> float:
        """Walk at each stretch's temperatures. Returns that of the last gain, or 0."""
        unit, last_gain = float(graph.pulls.mean()), 0.0
        for shares in stretches:
            before = walker.totals[1]
            kernel.walk(graph, walker, unit * shares, self._laps, int(rng.integers(2**63)))
            last_gain = shares[-1] if walker.totals[1] > before else last_gain
        return last_gain

    def active(self) -> np.ndarray:
        """The entries of a rule that have an effect here."""
        return exchange_entries(self.classes.features)

    def trial_steps(self, seconds: float, rule: np.ndarray) -> int:
        """The steps of a trial that stands for a run of this many seconds."""
        visits = VISITS_PER_SECOND * min(seconds, 1) / 64
        return max(16, int(visits / self._laps / block_count(len(self._degrees))))

    def try_rule(self, rule: np.ndarray, steps: int, seed: int) -> float:
        """The best set's energy after one cooling."""
        graph, heats = self.under(rule)
        shares = _cooling(HOTTEST, FIRST_COLDEST, heats, np.arange(steps) / steps)
        walker = kernel.new_walker(graph)
        self.walk(graph, walker, [shares], np.random.default_rng(seed))
        return -float(walker.totals[1])

    def _pulled(self, factors: np.ndarray) -> kernel.Conflicts:
        weights = self.graph.weights
        pulls = weights * factors.clip(0.5, 1.5)
        if weights.dtype.kind == "i":
            fitting = int(np.iinfo(np.int16).max / 2 / (self._degrees.max() + 1))
            pulls = np.rint(pulls * max(1, min(WHOLE_PULL, fitting))).clip(1)
        return self.graph._replace(pulls=pulls.astype(weights.dtype))


def walking_weights(weights: np.ndarray, largest_degree: int) -> np.ndarray:
    """Scale positive weights to at most 1. Equal ones become int16, which is four times as fast."""
    if weights.min() == weights.max() and largest_degree < np.iinfo(np.int16).max:
        return np.ones(len(weights), np.int16)
    return weights / weights.max()


def walk_on_threads(exchanger: Exchanger, part: Part, run: Run) -> dict[str, Any]:
    run.on_each_thread(partial(_walk_in_rounds, exchanger, part))
    return {"search": "exchange", "chains": run.threads}


def _walk_in_rounds(
    exchanger: Exchanger, part: Part, thread: int, rng: np.random.Generator
) -> None:
    best, run = part.best, part.best.run
    rule = rules_for(EXCHANGE, run)[0]
    (ruled, heats), (_, unheated) = exchanger.under(rule), exchanger.under(PLAIN)

    def anneal(
        graph: kernel.Conflicts, first: float, last: float, heats: np.ndarray, seconds: float
    ) -> float:
        """Returns the temperature of the round's last gain."""
        walker = kernel.new_walker(graph)
        if first < HOTTEST:
            kernel.insert_all(graph, walker, np.flatnonzero(part.state()))

        def best_state() -> np.ndarray:
            return part.whole(unpack_bits(walker.best, part.nodes))

        def stretches() -> Iterator[np.ndarray]:
            for progress in run.stretches(None, less_offers(best, seconds, 1), exchanger.cost):
                yield _cooling(first, last, heats, progress)
                best.report(best_state)

        last_gain = exchanger.walk(graph, walker, stretches(), rng)
        best.offer(best_state())
        return last_gain or first

    coldest, last_gain = FIRST_COLDEST, 0.0
    shortest = max(SHORTEST_ROUND_SECONDS, SECONDS_PER_NODE * part.nodes)
    for seconds in growing_rounds(run, shortest, ROUND_GROWTH):
        stalled = best.stalled(PATIENCE_OF_EVEN_AND_ODD_THREADS[thread % 2])
        if stalled and last_gain > STILL_HOT:
            for tilt in (1, 1.3, 1.8):
                anneal(exchanger.levelled(tilt), LEVELLED, LEVELLED, unheated, seconds / 3)
            last_gain *= thread % 2  # an even thread anneals again next
            continue
        from_initial = best.is_warm and thread % 2 == 0
        first = math.sqrt(HOTTEST * coldest) if from_initial else HOTTEST
        last_gain = anneal(ruled, first, coldest, heats, seconds)
        if not rule.any():
            coldest = max(math.sqrt(coldest * last_gain * COLD_MARGIN), COLDEST)


def _cooling(first: float, last: float, heats: np.ndarray, progress: np.ndarray) -> np.ndarray:
    return cooling(first, last, progress) * np.interp(progress, TIMES, heats)
