"""Short trial runs that choose the rules for the long ones, and whether to resample chains."""

import math
from functools import partial
from itertools import takewhile
from typing import NamedTuple

import numpy as np

from rlnn.base.run import Run
from rlnn.searches.merging import Part
from rlnn.searches.population.sweeper import Sweeper, lane, random_lanes
from rlnn.searches.rules.rule import SET_POPULATION, rules_for

#: Shares of the time: for a trial of all entrants, and for one of the best two.
FIRST_TRIAL, LAST_TRIAL = 0.03, 0.04
#: The trials for one, two or more entrants. A single rule's trial shows whether to resample.
TRIALS = {1: [0.005], 2: [LAST_TRIAL], 3: [FIRST_TRIAL, LAST_TRIAL]}
# A shorter trial predicts a long run badly, and a longer one predicts it no better.
FEWEST_SWEEPS, MOST_SWEEPS = 30, 4000
# There is no trial if the shortest would take more of the time than this.
LARGEST_SHARE = 0.07
# Without a trial, chains are resampled above this mean degree, where they seldom merge well.
RESAMPLED_DEGREE = 12
#: The plain rule enters after this many general ones, if those were trained on such energies.
PLAIN_PLACE = 3


class Plan(NamedTuple):
    #: The threads take these in turn.
    rules: list[np.ndarray]
    select: bool


class Finisher(NamedTuple):
    energies: np.ndarray
    rule: np.ndarray
    x: np.ndarray


def race(sweeper: Sweeper, part: Part, run: Run) -> Plan:
    """Enter as many of the likeliest rules as there is time to try."""
    sweeps_left = run.remaining() / sweeper.sweep_seconds(run)
    rules = _likeliest_first(sweeper, run)
    turns = int(min(FIRST_TRIAL * sweeps_left / FEWEST_SWEEPS, len(rules)))
    rules = rules[: max(1, turns * run.threads)]
    if LARGEST_SHARE * sweeps_left < FEWEST_SWEEPS:
        return Plan(rules, select=sweeper.traits.log_degree > math.log(RESAMPLED_DEGREE))

    def trial(sweeps: int, thread: int) -> list[Finisher]:
        rng, finishers = np.random.default_rng([run.seed, sweeps, thread]), []
        for rule in rules[thread :: run.threads]:
            x = random_lanes(rng, part.nodes)
            cost = sweeper.cost(rule)  # each rule gets the same time
            stretches = run.stretches(round(sweeps * sweeper.cost() / cost), cost=cost)
            sweeper.cool(x, rule, takewhile(lambda _: run.remaining(), stretches), rng)
            finishers.append(Finisher(sweeper.energies(x), rule, x))
        return finishers

    for share in TRIALS[min(len(rules), 3)]:
        each = share * sweeps_left / math.ceil(len(rules) / run.threads)
        sweeps = int(np.clip(each, FEWEST_SWEEPS, MOST_SWEEPS))
        found = run.in_parallel(partial(trial, sweeps), range(min(run.threads, len(rules))))
        ranked = sorted(
            (one for some in found for one in some), key=lambda one: one.energies.mean()
        )
        rules, best = [one.rule for one in ranked[:2]], ranked[0].x
        part.offer(lane(best, sweeper.best_first(best)[0]))
        part.best.report()
    # Short trials favour a rule that starts quickly, so a close second keeps half the threads.
    close = ranked[0].energies.mean() + ranked[0].energies.std()
    rules = [one.rule for one in ranked[:2] if one.energies.mean() <= close]
    return Plan(rules, not sweeper.merges_well(best))


def _likeliest_first(sweeper: Sweeper, run: Run) -> list[np.ndarray]:
    """Without a trial, only unweighted cuts and sets are safely given a general rule."""
    *rules, plain = rules_for(sweeper.kind, run, sweeper.traits)
    is_cut_or_set = sweeper.mirrored or sweeper.kind == SET_POPULATION
    rules.insert(PLAIN_PLACE if is_cut_or_set and sweeper.traits.weighted < 0.5 else 0, plain)
    return rules
