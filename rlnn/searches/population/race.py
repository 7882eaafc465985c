"""Short trial runs that choose the rules for the long ones, and whether to resample chains."""

from functools import partial
from itertools import takewhile
from typing import NamedTuple

import numpy as np

from rlnn.base.run import Run
from rlnn.searches.merging import Part
from rlnn.searches.population.sweeper import Sweeper, lane, random_lanes
from rlnn.searches.rules.rule import SET_POPULATION, rules_for

#: Each trial's share of the time, and how many rules it keeps. A single rule gets a short trial.
TRIALS, SINGLE_TRIAL = ((0.03, 2), (0.04, 2)), (0.005, 1)
# A shorter trial predicts a long run badly, and a longer one predicts it no better.
FEWEST_SWEEPS, MOST_SWEEPS = 20, 4000
# There is no race if even the shortest trial would take more of the time than this.
LARGEST_SHARE = 0.2


class Plan(NamedTuple):
    #: The threads take these in turn.
    rules: list[np.ndarray]
    select: bool


class Finisher(NamedTuple):
    energies: np.ndarray
    rule: np.ndarray
    x: np.ndarray


def race(sweeper: Sweeper, part: Part, run: Run) -> Plan:
    rules = rules_for(sweeper.kind, run, sweeper.energy.coupling.nnz / part.nodes)
    sweeps_left = run.remaining() / sweeper.sweep_seconds(run)
    if FEWEST_SWEEPS * _turns(rules, run) > LARGEST_SHARE * sweeps_left:
        # The rule for short runs was trained on cuts and sets. Others get the plain rule.
        is_known = sweeper.mirrored or sweeper.kind == SET_POPULATION
        return Plan([rules_for(sweeper.kind, run)[0 if is_known else -1]], select=False)

    def trial(sweeps: int, thread: int) -> list[Finisher]:
        rng, finishers = np.random.default_rng([run.seed, sweeps, thread]), []
        for rule in rules[thread :: run.threads]:
            x = random_lanes(rng, part.nodes)
            stretches = run.stretches(sweeps, cost=sweeper.cost)
            sweeper.cool(x, rule, takewhile(lambda _: run.remaining(), stretches), rng)
            finishers.append(Finisher(sweeper.energies(x), rule, x))
        return finishers

    for share, going_on in TRIALS if len(rules) > 1 else [SINGLE_TRIAL]:
        sweeps = int(np.clip(share * sweeps_left / _turns(rules, run), FEWEST_SWEEPS, MOST_SWEEPS))
        found = run.in_parallel(partial(trial, sweeps), range(min(run.threads, len(rules))))
        ranked = sorted(
            (one for some in found for one in some), key=lambda one: one.energies.mean()
        )
        rules, best = [one.rule for one in ranked[:going_on]], ranked[0].x
        part.offer(lane(best, sweeper.best_first(best)[0]))
        part.best.report()
    # Short trials favour a rule that starts quickly, so a close second keeps half the threads.
    close = ranked[0].energies.mean() + ranked[0].energies.std()
    rules = [one.rule for one in ranked[:2] if one.energies.mean() <= close]
    return Plan(rules, not sweeper.merges_well(best))


def _turns(rules: list[np.ndarray], run: Run) -> int:
    return -(-len(rules) // run.threads)
