"""The table of searches. It goes by the form of the energy, whichever problem built it."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any, Generic, TypeVar

from rlnn.base.best import Best
from rlnn.base.clock import off_the_clock
from rlnn.base.run import Run
from rlnn.base.work import Work
from rlnn.energies.forms import is_clique_energy, is_set_energy
from rlnn.energies.interface import BaseEnergy
from rlnn.energies.quadratic import Energy
from rlnn.energies.tour import TourEnergy
from rlnn.searches.exchange.driver import Exchanger
from rlnn.searches.exhaustive import driver as exhaustive
from rlnn.searches.neighbourhoods import driver as cliques
from rlnn.searches.penalties import driver as penalties
from rlnn.searches.population import driver as population
from rlnn.searches.population.sweeper import Sweeper
from rlnn.searches.sets import driver as sets

Kind = TypeVar("Kind")
#: The part of a search that follows a learned rule.
Annealer = Sweeper | Exchanger


@dataclass(frozen=True)
class Search(Generic[Kind]):
    name: str
    suits: Callable[[Kind], bool]
    #: Offers states to `Best` until the run ends. It may return settings, such as a finer name.
    run: Callable[[Kind, Best, Run], dict[str, Any] | None]
    #: Builds the annealer that `run` would use, if the search has one.
    annealer: Callable[[Kind, Run], Annealer | None] = lambda energy, run: None


def searches_for(energy: Any, run: Run) -> list[Search[Any]]:
    """The searches for this kind of energy. The first that suits it runs."""
    if isinstance(energy, Energy):
        has_penalties = partial(penalties.is_worth_recognising, run=run)
        return [
            Search("exhaustive", exhaustive.is_tiny, exhaustive.search),
            Search("penalties", has_penalties, penalties.search, penalties.annealer),
            Search("sets", is_set_energy, sets.search, sets.annealer),
            Search("neighbourhoods", is_clique_energy, cliques.search, cliques.annealer),
            Search("population", lambda energy: True, population.search, population.annealer),
        ]
    if isinstance(energy, TourEnergy):
        with off_the_clock():
            from rlnn.searches.tours import driver as tours
        return [Search("tours", lambda energy: True, tours.search)]
    with off_the_clock():  # a quadratic solve starts sooner without these
        from rlnn.searches.branching import driver as branching
        from rlnn.searches.clauses import driver as clauses
        from rlnn.searches.covering import driver as covering
        from rlnn.searches.exhaustive import constrained as enumeration
        from rlnn.searches.general import driver as general
        from rlnn.searches.multilevel import driver as multilevel
        from rlnn.searches.recoloring import driver as recoloring
        from rlnn.searches.swaps import driver as swaps
    by_highs = Search("branching", partial(branching.suits, run=run), branching.search)
    if not energy.variables.are_counted:  # no other search takes a continuous variable
        return [by_highs]
    return [
        Search("exhaustive", enumeration.is_tiny, enumeration.search),
        Search("recoloring", recoloring.is_coloring, recoloring.search),
        Search("multilevel", multilevel.is_partition, multilevel.search),
        Search("swaps", swaps.is_assignment, swaps.search),
        Search("covering", covering.is_covering, covering.search),
        Search("clauses", clauses.is_clausal, clauses.search),
        by_highs,
        Search("chains", lambda model: True, general.search),
    ]


def choose(energy: BaseEnergy, run: Run) -> Search[Any]:
    return next(search for search in searches_for(energy, run) if search.suits(energy))


def annealer_for(energy: Energy, seconds: float) -> Annealer | None:
    """The annealer of a search with this much work. Training tries its rules on it."""
    run = Run(seed=0, deadline=seconds, work=Work(in_turns=True))
    return choose(energy, run).annealer(energy, run)
