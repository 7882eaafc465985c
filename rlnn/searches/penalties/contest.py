"""Gives each search that suits the QUBO a trial, and the rest of the time to those that improve.

Every state is scored by the QUBO itself, so a wrong guess at its structure only costs time.
"""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import numpy as np

from rlnn import searches
from rlnn.base.best import Best
from rlnn.base.run import Run
from rlnn.energies.forms import is_set_energy
from rlnn.energies.interface import BaseEnergy
from rlnn.energies.quadratic import Energy
from rlnn.energies.tour import TourEnergy
from rlnn.searches.ejection.driver import anneal_ejections
from rlnn.searches.penalties.permutations import Grid, Tour
from rlnn.searches.penalties.screening import may_hold_penalties
from rlnn.searches.penalties.slack import Slackless
from rlnn.searches.penalties.sums import as_model, pack_exactly
from rlnn.searches.population import driver as population
from rlnn.searches.population.contraction import contract, part_of
from rlnn.searches.sets import driver as sets

#: Shares of the remaining time: for the plain search's trial, for any other's, and for each later
#: turn. The last turn is used only if a search has ended early.
PLAIN_TRIAL, TRIAL, TURNS = 0.08, 0.2, (0.5, 0.5, 1, 1)


@dataclass(eq=False)
class Contender:
    """A search that can be given several turns."""

    energy: Energy
    best: Best
    #: Searches until the run ends, and returns its settings.
    search: Callable[["Contender", Run], dict[str, Any]]
    #: The lowest energy that this search has found. That of the empty state is 0.
    value: float = 0.0
    turns: int = 0
    settings: dict[str, Any] = field(default_factory=dict)
    #: Where the search of a model ended, and its next turn starts.
    reached: np.ndarray | None = None

    def take_turn(self, share: float) -> bool:
        """Search for a share of the remaining time. Returns whether the best state improved."""
        run, before = self.best.run, self.best.rank[1]
        # With the same seed, a turn would repeat the last.
        with run.within(share * run.remaining()), run.changed(seed=run.seed + self.turns):
            self.settings = self.search(self, run)
        self.turns += 1
        if has_improved := _is_lower(self.best.rank[1], before):
            self.value = self.best.rank[1]
        return has_improved

    def offer(self, state: np.ndarray) -> None:
        value = float(self.energy.value(state))
        self.best.run.wait_turn()
        self.value = min(value, self.value)
        self.best.offer(state)
        self.best.report()


def hold_contest(energy: Energy, best: Best, run: Run) -> dict[str, Any]:
    contender, special = partial(Contender, energy, best), list[Contender]()
    if grid := Grid.of(energy):
        if not grid.costs.size:
            best.offer(grid.best_matching())
            if is_set_energy(energy):  # breaking a penalty never pays
                best.prove()
                return {"search": "matching"}
        elif tour := Tour.of(grid):
            cities = TourEnergy(matrix=tour.distances)
            special.append(contender(partial(_search_model, cities, tour.state)))
        elif model := grid.as_model():
            special.append(contender(partial(_search_model, model, grid.state)))
    contraction = contract(energy, run.remaining())

    def plain(*_: object) -> dict[str, Any]:
        """The search that ignores the penalties. It wins where they are weak."""
        if is_set_energy(energy):
            return sets.search(energy, best, run)
        return population.search(energy, best, run, contraction)

    rest = contraction.energy if contraction else energy
    if not rest.nodes or not (grid or may_hold_penalties(rest)):
        return plain()
    slackless = Slackless(part_of(best, contraction), rest, 0 if grid else run.remaining())
    if (packed := pack_exactly(slackless.landscape, run)) is not None:
        best.offer(slackless.whole(packed))
        if slackless.knapsack_error() <= best.resolution():
            best.prove()
            return {"search": "knapsack"}
    if model := as_model(slackless.landscape):
        special.append(contender(partial(_search_model, model, slackless.whole)))

    ejection = contender(partial(_search_ejections, slackless))
    report, begun, budget = run.report, run.now(), max(run.remaining(), 1e-9)
    with run.changed(report=lambda _, state: report((run.now() - begun) / budget, state)):
        return _share_time(special, ejection, contender(plain), run).settings


def _share_time(
    special: list[Contender], ejection: Contender, plain: Contender, run: Run
) -> Contender:
    """Returns the winner. A contender keeps its turn for as long as it improves the best state."""
    plain.take_turn(PLAIN_TRIAL)
    for contender in (*special, ejection):
        if run.remaining():
            contender.take_turn(TRIAL)

    def leaders() -> list[Contender]:
        """Among equals, those that use more of the structure come first."""
        everyone = [one for one in (*special, ejection, plain) if one.turns]
        lowest = min(one.value for one in everyone)
        return [one for one in everyone if not _is_lower(lowest, one.value)]

    current = leaders()[0]
    for share in TURNS:
        if run.remaining() and not current.take_turn(share):
            waiting = [one for one in (*leaders(), ejection) if one is not current]
            current = min(waiting, key=lambda one: one.turns, default=current)
    return leaders()[0]


def _search_ejections(slackless: Slackless, own: Contender, run: Run) -> dict[str, Any]:
    """After the trial, half of the threads continue from the best state."""
    best, is_warm = slackless.state(), own.turns > 0 or own.best.is_warm

    def anneal(thread: int, rng: np.random.Generator) -> None:
        start = best if is_warm and thread % 2 == 0 else np.zeros_like(best)
        anneal_ejections(
            slackless.landscape, start, lambda state: own.offer(slackless.whole(state)), run, rng
        )

    run.on_each_thread(anneal)
    return {"search": "ejection"}


def _search_model(
    model: BaseEnergy, whole: Callable[[np.ndarray], np.ndarray], own: Contender, run: Run
) -> dict[str, Any]:
    """Search a model or a tour, whose states pay no penalty. `whole` maps its states to bits."""
    report = run.report
    with run.changed(
        initial=own.reached, report=lambda done, state: report(done, lambda: whole(state()))
    ):
        samples, settings = searches.search(model, run)
    own.reached = samples.states
    own.offer(whole(samples.states[0]))
    return settings


def _is_lower(value: float, other: float) -> bool:
    """Whether `value` is below `other` by more than the rounding of a sum."""
    return value < other - 1e-14 * abs(other)
