"""Gives each search that suits a QUBO with penalties a trial, and the rest to those that gain."""

from functools import partial
from typing import Any

import numpy as np

from rlnn.base.run import Run
from rlnn.energies.forms import is_set_energy
from rlnn.energies.quadratic import Energy
from rlnn.searches.incumbent import Incumbent, Part
from rlnn.searches.penalties.contenders import (
    Chains,
    Constrained,
    Contender,
    Plain,
    PlainSearch,
    Tours,
    is_lower,
)
from rlnn.searches.penalties.permutations import Grid, Tour
from rlnn.searches.penalties.screening import RECOGNISING_COST, may_hold_penalties
from rlnn.searches.penalties.slack import Slackless
from rlnn.searches.penalties.sums import as_model, pack_exactly
from rlnn.searches.population.contraction import ContractedPart, contract
from rlnn.searches.population.driver import search_population
from rlnn.searches.sets.driver import search_sets

#: Shares of the time that remains: for the plain search's trial, for another's, and for each turn.
#: The last is for when a search has ended early.
PLAIN_TRIAL, TRIAL, TURNS = 0.08, 0.2, (0.5, 0.5, 1, 1)


def search_penalties(energy: Energy, incumbent: Incumbent, run: Run) -> dict[str, Any]:
    run.spend(RECOGNISING_COST * energy.coupling.nnz)
    shared, contenders = (energy, incumbent, run), list[Contender]()

    def solved(state: np.ndarray, search: str) -> dict[str, Any]:
        incumbent.offer(state)
        incumbent.prove()
        return {"search": search}

    if grid := Grid.of(energy):
        if not grid.costs.size:
            if is_set_energy(energy):  # no penalty is worth breaking
                return solved(grid.best_matching(), "matching")
            incumbent.offer(grid.best_matching())
        elif tour := Tour.of(grid):
            contenders.append(Tours(*shared, tour))
        elif model := grid.as_model():
            contenders.append(Constrained(*shared, model, grid.state))

    contraction = contract(energy, run.remaining())
    plain: PlainSearch = partial(search_population, contraction=contraction)
    if is_set_energy(energy):
        plain = search_sets
    rest = contraction.energy if contraction else energy
    if not rest.nodes or not (grid or may_hold_penalties(rest)):
        return plain(*shared)
    part = ContractedPart(incumbent, contraction) if contraction else Part(incumbent)
    slackless = Slackless(part, rest, 0 if grid else run.remaining())
    if (packed := pack_exactly(slackless.landscape, run)) is not None:
        return solved(slackless.whole(packed), "knapsack")
    if model := as_model(slackless.landscape):
        contenders.append(Constrained(*shared, model, slackless.whole))

    report, begun, budget = run.report, run.now(), max(run.remaining(), 1e-9)
    with run.changed(report=lambda _, best: report((run.now() - begun) / budget, best)):
        return _share_time(contenders, Chains(*shared, slackless), Plain(*shared, plain)).settings


def _share_time(special: list[Contender], chains: Chains, plain: Plain) -> Contender:
    """Returns the winner. A contender keeps the time for as long as it gains."""
    plain.take_turn(PLAIN_TRIAL)
    for contender in (*special, chains):
        if plain.run.remaining():
            contender.take_turn(TRIAL)

    def leaders() -> list[Contender]:
        """Of equals, those that know more of the structure come first."""
        everyone = [one for one in (*special, chains, plain) if one.turns]
        lowest = min(one.value for one in everyone)
        return [one for one in everyone if not is_lower(lowest, one.value)]

    current = leaders()[0]
    for share in TURNS:
        if plain.run.remaining() and not current.take_turn(share):
            waiting = [one for one in (*leaders(), chains) if one is not current]
            current = min(waiting, key=lambda one: one.turns, default=current)
    return leaders()[0]
