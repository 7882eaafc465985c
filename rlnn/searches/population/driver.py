"""Population annealing, 64 chains to a thread: a race among the rules, then rounds of the best."""

from collections.abc import Iterator
from functools import partial
from itertools import product
from typing import Any

import numpy as np

from rlnn.base.best import Best
from rlnn.base.run import Run
from rlnn.energies.quadratic import Energy
from rlnn.searches.merging import Part
from rlnn.searches.population.contraction import Contraction, contract, part_of
from rlnn.searches.population.race import Plan, race
from rlnn.searches.population.sweeper import QUENCH_SWEEPS, Sweeper, lane, random_lanes, sweeps_in
from rlnn.searches.schedules import growing_rounds, less_offers
from rlnn.simd.vector_type import WIDTH

ROUND_GROWTH = 20
SHORTEST_ROUND_SWEEPS, SHORTEST_ROUND_SECONDS = 400, 0.005
#: The most of a round that goes to merging its chains, with and without resampling.
MERGING_SHARE = {True: 0.02, False: 0.15}
# Contracting pays only if there is time for this many sweeps.
CONTRACTING_SWEEPS = 300


def search(
    energy: Energy, best: Best, run: Run, contraction: Contraction | None = None
) -> dict[str, Any]:
    best.bound(_floor(energy))
    sweeper, contraction = _prepare(energy, run.remaining(), contraction)
    part = part_of(best, contraction)
    if sweeper is None:
        part.offer(np.zeros(part.nodes, np.bool_))
        best.prove()
        return {"search": "reductions"}
    return anneal_populations(sweeper, part, run)


def annealer(energy: Energy, run: Run, contraction: Contraction | None = None) -> Sweeper | None:
    return _prepare(energy, run.remaining(), contraction)[0]


def _prepare(
    energy: Energy, seconds: float, contraction: Contraction | None
) -> tuple[Sweeper | None, Contraction | None]:
    """Contract the energy if it is a cut. There is no sweeper if that leaves nothing to search."""
    sweeps = sweeps_in(seconds, energy.nodes, energy.coupling.nnz)
    if contraction is None and sweeps > CONTRACTING_SWEEPS:
        fields = energy.gradient(np.full(energy.nodes, 0.5))
        if not energy.uniform and np.abs(fields).max() <= 1e-14 * np.abs(energy.linear).max():
            contraction = contract(energy)
    if contraction is None:
        return Sweeper(energy), None
    return Sweeper(contraction.energy) if contraction.energy.nodes else None, contraction


def anneal_populations(sweeper: Sweeper, part: Part, run: Run) -> dict[str, Any]:
    part.offer(sweeper.quenched)
    if run.is_traced:
        part.best.report()
    # With less time, annealing would not beat the greedy descent.
    least = 2 * (QUENCH_SWEEPS * sweeper.sweep_seconds(run) + part.best.offer_seconds)
    if run.remaining() > least:
        with run.abandoning():
            plan = race(sweeper, part, run)
            run.on_each_thread(partial(_anneal, sweeper, plan, least, part))
    return {"search": "population", "chains": WIDTH * run.threads}


def _anneal(
    sweeper: Sweeper, plan: Plan, least: float, part: Part, thread: int, rng: np.random.Generator
) -> None:
    best, run = part.best, part.best.run
    from_initial, rule = best.is_warm and thread % 2 == 0, plan.rules[thread % len(plan.rules)]

    def best_state(x: np.ndarray) -> np.ndarray:
        x = x.copy()
        sweeper.finish(x)
        return part.whole(lane(x, sweeper.best_first(x)[0]))

    def stretches(x: np.ndarray, seconds: float, ends: float) -> Iterator[np.ndarray]:
        offers = WIDTH * (1 + sweeper.mirrored)
        merging = seconds - less_offers(best, seconds, offers)
        merging = min(merging, MERGING_SHARE[plan.select] * seconds)
        merging = max(merging, seconds - less_offers(best, seconds, 3))
        cooled = ends - merging - QUENCH_SWEEPS * sweeper.sweep_seconds(run)
        for progress in run.stretches(None, cooled - run.now(), sweeper.cost(rule)):
            yield (1 + progress) / 2 if from_initial else progress
            best.report(partial(best_state, x))

    shortest = max(SHORTEST_ROUND_SWEEPS * sweeper.sweep_seconds(run), SHORTEST_ROUND_SECONDS)
    for seconds in growing_rounds(run, shortest, ROUND_GROWTH):
        if run.remaining() < least:
            return
        ends = run.now() + seconds
        x = -part.state().astype(np.int64) if from_initial else random_lanes(rng, part.nodes)
        sweeper.cool(x, rule, stretches(x, seconds, ends), rng, plan.select)
        for number, opposite in product(sweeper.best_first(x), range(1 + sweeper.mirrored)):
            part.offer(lane(x, number) ^ bool(opposite))
            if run.is_stopped or run.now() + run.threads * best.offer_seconds > ends:
                break


def _floor(energy: Energy) -> float:
    """The energy if every term of its Ising form could be at its lowest at once."""
    if energy.uniform:
        return -np.inf
    fields = energy.gradient(np.full(energy.nodes, 0.5))
    at_middle = (energy.linear + fields).sum() / 4
    return float(at_middle - np.abs(fields).sum() / 2 - np.abs(energy.coupling.data).sum() / 8)
