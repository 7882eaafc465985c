"""The search for a QUBO that may hold penalties. Most of it is imported only when it is needed."""

from typing import Any

from rlnn.base.best import Best
from rlnn.base.clock import off_the_clock
from rlnn.base.run import Run
from rlnn.energies.forms import is_set_energy
from rlnn.energies.quadratic import Energy
from rlnn.searches.exchange.driver import Exchanger
from rlnn.searches.penalties.screening import may_hold_penalties
from rlnn.searches.population import driver as population
from rlnn.searches.population.contraction import contract
from rlnn.searches.population.sweeper import Sweeper
from rlnn.searches.sets import driver as sets

# The work of the analysis for each arc and each node, and the largest share of the time for it.
ARC_COST, NODE_COST, TIME_SHARE = 1e-7, 1e-6, 0.6


def is_worth_recognising(energy: Energy, run: Run) -> bool:
    work = ARC_COST * energy.coupling.nnz + NODE_COST * energy.nodes
    return work < TIME_SHARE * run.remaining() and may_hold_penalties(energy)


def search(energy: Energy, best: Best, run: Run) -> dict[str, Any]:
    with off_the_clock():
        from rlnn.searches.penalties.contest import hold_contest
    run.spend(ARC_COST * energy.coupling.nnz)
    return hold_contest(energy, best, run)


def annealer(energy: Energy, run: Run) -> Sweeper | Exchanger | None:
    """Of the searches in the contest, only the plain one follows a rule."""
    if is_set_energy(energy):
        return sets.annealer(energy, run)
    return population.annealer(energy, run, contract(energy, run.remaining()))
