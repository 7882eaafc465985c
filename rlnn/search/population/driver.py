"""The time-limited search for any other energy: population annealing, 64 chains to a thread."""

from functools import partial
from itertools import product
from typing import Any

import numpy as np

from rlnn.base.clock import search_time
from rlnn.base.run import Run
from rlnn.problems import Energy
from rlnn.problems.packed.lane_energy import pack_for_lanes
from rlnn.search.incumbent import Incumbent
from rlnn.search.population import kernel
from rlnn.simd.vector_type import WIDTH

# The share of a local minimum's nodes that should flip in a sweep, at a round's start and end.
FIRST_FLIP_SHARE, LAST_FLIP_SHARE = 0.05, 0.0005
ROUND_GROWTH = 10
SHORTEST_ROUND_SWEEPS, SHORTEST_ROUND_SECONDS = 200, 0.005
# In the course of a round, this many chains are replaced by copies of better ones.
REPLACEMENTS = 256
# Ranking the chains costs a sweep, so at least this many lie between two rankings.
SWEEPS_PER_RANKING = 8
MERGING_SHARE = 0.05
QUENCH_SWEEPS = 3


def anneal_populations(energy: Energy, incumbent: Incumbent, run: Run) -> dict[str, Any]:
    unit, packed = pack_for_lanes(energy)
    rng = np.random.default_rng(run.seed)
    exponentials = rng.standard_exponential(16 * kernel.WINDOW, np.float32)
    fields = energy.gradient(np.full(energy.nodes, 0.5))
    incumbent.bound(_floor(energy, fields))
    # As in max cut, a state's opposite is then as good, and has other parts to offer.
    mirrored = bool(np.abs(fields).max() < 1e-9 * unit)

    started, probe = search_time(), _random_lanes(rng, energy.nodes)
    kernel.sweep(packed, probe, np.zeros(QUENCH_SWEEPS), exponentials, 0)
    sweep_seconds = (search_time() - started) / QUENCH_SWEEPS
    shortest = max(SHORTEST_ROUND_SWEEPS * sweep_seconds, SHORTEST_ROUND_SECONDS)
    incumbent.offer(_lane(probe, 0))
    hottest, coldest = _temperature_range(-energy.drops(_lane(probe, 0)) / unit)

    def best_first(x: np.ndarray) -> np.ndarray:
        return kernel.lane_energies(packed, x).argsort()

    def best_state(x: np.ndarray) -> np.ndarray:
        return _lane(x, best_first(x)[0])

    def anneal(thread: int) -> None:
        rng = np.random.default_rng([run.seed, thread])
        for seconds in incumbent.rounds(shortest, ROUND_GROWTH):
            if run.remaining() < 2 * (QUENCH_SWEEPS * sweep_seconds + incumbent.offer_seconds):
                return  # too short to beat the quench
            x, first, replaced, unranked = _random_lanes(rng, energy.nodes), hottest, 0, 0
            if run.initial is not None and thread % 2 == 0:
                x, first = -incumbent.state.astype(np.int64), (hottest + coldest) / 2
            ends = search_time() + seconds
            cooling = max(incumbent.less_offers(seconds, WIDTH), (1 - MERGING_SHARE) * seconds)
            cooling = min(cooling, incumbent.less_offers(seconds, 3)) - 2 * sweep_seconds
            for progress in run.stretches(None, cooling):
                temperatures = first + (coldest - first) * progress
                kernel.sweep(packed, x, temperatures, exponentials, int(rng.integers(2**63)))
                unranked += len(progress)
                due = min(int(REPLACEMENTS * progress[-1]) - replaced, WIDTH // 4)
                if due and unranked >= SWEEPS_PER_RANKING:
                    ranking = best_first(x)
                    kernel.copy_lanes(x, ranking[:due], ranking[::-1][:due].copy())
                    replaced, unranked = replaced + due, 0
                incumbent.report(partial(best_state, x))
            kernel.sweep(packed, x, np.zeros(1), exponentials, 0)
            for lane, opposite in product(best_first(x), (False, True)[: 1 + mirrored]):
                incumbent.offer(_lane(x, lane) ^ opposite)
                if search_time() + run.threads * incumbent.offer_seconds > ends:
                    break

    run.in_parallel(anneal, range(run.threads))
    return {"search": "population", "chains": WIDTH * run.threads}


def _temperature_range(rises: np.ndarray) -> tuple[float, float]:
    """The first and last temperature, from what each flip costs at a local minimum.

    Setting the expected flips, as the paper's d does, and solving for the temperature suits weights
    of any scale. The hot end counts nodes by their cost, so that the most firmly held ones move.
    """
    rises = rises[:: len(rises) // 2048 + 1]
    rises = rises[rises > 1e-9 * rises.max()]
    if not len(rises):
        return 1.0, 0.1
    candidates = np.geomspace(rises.min() / 10, rises.max(), 48)
    chances = np.exp(-rises / candidates[:, None])

    def reaching(share: float, shares: np.ndarray) -> float:
        return float(np.exp(np.interp(np.log(share), np.log(shares), np.log(candidates))))

    hottest = reaching(FIRST_FLIP_SHARE, chances @ rises / rises.sum())
    return hottest, reaching(LAST_FLIP_SHARE, chances.mean(axis=1))


def _floor(energy: Energy, fields: np.ndarray) -> float:
    """The energy if every term of its Ising form could be at its lowest at once."""
    if energy.uniform:
        return -np.inf
    at_middle = (energy.linear + fields).sum() / 4
    return float(at_middle - np.abs(fields).sum() / 2 - np.abs(energy.coupling.data).sum() / 8)


def _random_lanes(rng: np.random.Generator, nodes: int) -> np.ndarray:
    return rng.integers(2**64, size=nodes, dtype=np.uint64).view(np.int64)


def _lane(x: np.ndarray, lane: int) -> np.ndarray:
    return (x >> lane & 1).astype(np.bool_)
