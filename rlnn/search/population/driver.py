"""Population annealing, 64 chains to a thread: a race among the rules, then rounds of the best."""

from collections.abc import Iterator
from functools import partial
from itertools import product, takewhile
from typing import Any

import numpy as np

from rlnn.base.clock import search_time
from rlnn.base.run import Run
from rlnn.problems import Energy
from rlnn.search.incumbent import Incumbent, Part
from rlnn.search.population.sweeper import QUENCH_SWEEPS, Sweeper, lane, random_lanes
from rlnn.search.rules.rule import SET_POPULATION, rules_for
from rlnn.simd.vector_type import WIDTH

ROUND_GROWTH = 20
SHORTEST_ROUND_SWEEPS, SHORTEST_ROUND_SECONDS = 200, 0.005
MERGING_SHARE = 0.05
#: For each heat of a race: its share of the time, and how many rules go on.
HEATS = (0.03, 2), (0.06, 1)
# A shorter cooling says little of a long one, and a longer one no more.
RACE_SWEEPS = 20, 4000
# Even the shortest heat is left out if it would take more of the time than this.
DEAREST_HEAT = 0.2


def search_population(energy: Energy, incumbent: Incumbent, run: Run) -> dict[str, Any]:
    sweeper = Sweeper(energy)
    incumbent.bound(_floor(energy, sweeper.fields))
    return anneal_populations(sweeper, Part(incumbent), run)


def anneal_populations(sweeper: Sweeper, part: Part, run: Run) -> dict[str, Any]:
    part.offer(sweeper.quenched)
    # With less time, a cooling would not beat the quench.
    least = 2 * (QUENCH_SWEEPS * sweeper.sweep_seconds + part.incumbent.offer_seconds)
    if run.remaining() > least:
        rule = race(sweeper, rules_for(sweeper.kind, run), part, run)
        run.in_parallel(partial(_anneal, sweeper, rule, least, part, run), range(run.threads))
    return {"search": "population", "chains": WIDTH * run.threads}


def race(sweeper: Sweeper, rules: list[np.ndarray], part: Part, run: Run) -> np.ndarray:
    """The rule that does best in short coolings. The last one is the plain one, or the only one."""
    sweeps_left = run.remaining() / sweeper.sweep_seconds
    if RACE_SWEEPS[0] * -(-len(rules) // run.threads) > DEAREST_HEAT * sweeps_left:
        # The first is trusted on what the rules were trained on, which is cuts and sets.
        return rules[0 if sweeper.mirrored or sweeper.kind == SET_POPULATION else -1]

    def heat(sweeps: int, thread: int) -> dict[int, float]:
        energies = {}
        for place in range(thread, len(rules), run.threads):
            rng = np.random.default_rng([run.seed, sweeps, place])
            x = random_lanes(rng, sweeper.energy.nodes)
            in_time = takewhile(lambda _: run.remaining(), run.stretches(sweeps))
            sweeper.cool(x, rules[place], in_time, rng)
            energies[place] = sweeper.mean_energy(x)
            part.offer(lane(x, sweeper.best_first(x)[0]))
            part.incumbent.report()
        return energies

    for share, going_on in HEATS:
        turns = -(-len(rules) // run.threads)
        sweeps = int(np.clip(share * sweeps_left / turns, *RACE_SWEEPS))
        if len(rules) > going_on:
            found = run.in_parallel(partial(heat, sweeps), range(min(run.threads, len(rules))))
            energies = {place: energy for some in found for place, energy in some.items()}
            rules = [rules[place] for place in sorted(energies, key=energies.__getitem__)][
                :going_on
            ]
    return rules[0]


def _anneal(
    sweeper: Sweeper, rule: np.ndarray, least: float, part: Part, run: Run, thread: int
) -> None:
    rng, incumbent = np.random.default_rng([run.seed, thread]), part.incumbent
    from_initial = run.initial is not None and thread % 2 == 0

    def best_state(x: np.ndarray) -> np.ndarray:
        x = x.copy()
        sweeper.finish(x)
        return part.whole(lane(x, sweeper.best_first(x)[0]))

    def stretches(seconds: float) -> Iterator[np.ndarray]:
        cooling = max(incumbent.less_offers(seconds, WIDTH), (1 - MERGING_SHARE) * seconds)
        cooling = min(cooling, incumbent.less_offers(seconds, 3))
        ends = search_time() + cooling - QUENCH_SWEEPS * sweeper.sweep_seconds

        def times() -> Iterator[np.ndarray]:  # begins once the chains are set up
            for progress in run.stretches(None, ends - search_time()):
                yield (1 + progress) / 2 if from_initial else progress

        return times()

    shortest = max(SHORTEST_ROUND_SWEEPS * sweeper.sweep_seconds, SHORTEST_ROUND_SECONDS)
    for seconds in incumbent.rounds(shortest, ROUND_GROWTH):
        if run.remaining() < least:
            return
        ends = search_time() + seconds
        x = -part.state().astype(np.int64) if from_initial else random_lanes(rng, part.nodes)
        report = partial(incumbent.report, partial(best_state, x))
        sweeper.cool(x, rule, stretches(seconds), rng, report)
        for number, opposite in product(sweeper.best_first(x), range(1 + sweeper.mirrored)):
            part.offer(lane(x, number) ^ bool(opposite))
            if search_time() + run.threads * incumbent.offer_seconds > ends:
                break


def _floor(energy: Energy, fields: np.ndarray) -> float:
    """The energy if every term of its Ising form could be at its lowest at once."""
    if energy.uniform:
        return -np.inf
    at_middle = (energy.linear + fields).sum() / 4
    return float(at_middle - np.abs(fields).sum() / 2 - np.abs(energy.coupling.data).sum() / 8)
