"""Population annealing, 64 chains to a thread: a race among the rules, then rounds of the best."""

from collections.abc import Iterator
from functools import partial
from itertools import product
from typing import Any

import numpy as np

from rlnn.base.run import Run
from rlnn.energies.quadratic import Energy
from rlnn.searches.incumbent import Incumbent, Part
from rlnn.searches.population.contraction import ContractedPart, Contraction, contract
from rlnn.searches.population.race import Plan, race
from rlnn.searches.population.sweeper import QUENCH_SWEEPS, Sweeper, lane, random_lanes, sweeps_in
from rlnn.simd.vector_type import WIDTH

ROUND_GROWTH = 20
SHORTEST_ROUND_SWEEPS, SHORTEST_ROUND_SECONDS = 400, 0.005
#: The most of a round that goes to merging its chains, if they were selected and if they were not.
MERGING_SHARE = {True: 0.02, False: 0.15}
# Contracting pays only if there is time for so many sweeps.
CONTRACTING_SWEEPS = 300


def search_population(
    energy: Energy, incumbent: Incumbent, run: Run, contraction: Contraction | None = None
) -> dict[str, Any]:
    incumbent.bound(_floor(energy, energy.gradient(np.full(energy.nodes, 0.5))))
    sweeper, contraction = prepare(energy, run.remaining(), contraction)
    part = ContractedPart(incumbent, contraction) if contraction else Part(incumbent)
    if sweeper is None:
        part.offer(np.zeros(part.nodes, np.bool_))
        incumbent.prove()
        return {"search": "reductions"}
    return anneal_populations(sweeper, part, run)


def prepare(
    energy: Energy, seconds: float, contraction: Contraction | None = None
) -> tuple[Sweeper | None, Contraction | None]:
    """A cut is contracted here. There is no sweeper if contracting leaves nothing to search."""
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
    # With less time, a cooling would not beat the quench.
    least = 2 * (QUENCH_SWEEPS * sweeper.sweep_seconds(run) + part.incumbent.offer_seconds)
    if run.remaining() > least:
        plan = race(sweeper, part, run)
        run.in_parallel(partial(_anneal, sweeper, plan, least, part, run), range(run.threads))
    return {"search": "population", "chains": WIDTH * run.threads}


def _anneal(sweeper: Sweeper, plan: Plan, least: float, part: Part, run: Run, thread: int) -> None:
    rng, incumbent = np.random.default_rng([run.seed, thread]), part.incumbent
    from_initial = run.initial is not None and thread % 2 == 0

    def best_state(x: np.ndarray) -> np.ndarray:
        x = x.copy()
        sweeper.finish(x)
        return part.whole(lane(x, sweeper.best_first(x)[0]))

    def stretches(x: np.ndarray, seconds: float, ends: float) -> Iterator[np.ndarray]:
        offers = WIDTH * (1 + sweeper.mirrored)
        merging = seconds - incumbent.less_offers(seconds, offers)
        merging = min(merging, MERGING_SHARE[plan.select] * seconds)
        merging = max(merging, seconds - incumbent.less_offers(seconds, 3))
        cooled = ends - merging - QUENCH_SWEEPS * sweeper.sweep_seconds(run)
        for progress in run.stretches(None, cooled - run.now(), sweeper.cost):
            yield (1 + progress) / 2 if from_initial else progress
            incumbent.report(partial(best_state, x))

    shortest = max(SHORTEST_ROUND_SWEEPS * sweeper.sweep_seconds(run), SHORTEST_ROUND_SECONDS)
    for seconds in incumbent.rounds(shortest, ROUND_GROWTH):
        if run.remaining() < least:
            return
        ends = run.now() + seconds
        x = -part.state().astype(np.int64) if from_initial else random_lanes(rng, part.nodes)
        sweeper.cool(
            x, plan.rules[thread % len(plan.rules)], stretches(x, seconds, ends), rng, plan.select
        )
        for number, opposite in product(sweeper.best_first(x), range(1 + sweeper.mirrored)):
            part.offer(lane(x, number) ^ bool(opposite))
            if run.now() + run.threads * incumbent.offer_seconds > ends:
                break


def _floor(energy: Energy, fields: np.ndarray) -> float:
    """The energy if every term of its Ising form could be at its lowest at once."""
    if energy.uniform:
        return -np.inf
    at_middle = (energy.linear + fields).sum() / 4
    return float(at_middle - np.abs(fields).sum() / 2 - np.abs(energy.coupling.data).sum() / 8)
