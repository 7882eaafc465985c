"""The automatic mode: the CPU searches, a folder each, and the table that picks one."""

from collections.abc import Callable
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from rlnn.base.clock import import_off_the_clock
from rlnn.base.run import Run, Samples
from rlnn.energies.forms import is_clique_energy, is_set_energy
from rlnn.energies.quadratic import Energy
from rlnn.searches.exhaustive.driver import is_tiny, search_exhaustively
from rlnn.searches.incumbent import Incumbent
from rlnn.searches.neighbourhoods.driver import search_cliques
from rlnn.searches.penalties.screening import is_worth_recognising
from rlnn.searches.population.driver import search_population
from rlnn.searches.sets.driver import search_sets

if TYPE_CHECKING:
    from rlnn.energies.constrained.model import Model


class Search(NamedTuple):
    suits: Callable[[Energy], bool]
    #: Offers its states to the incumbent until the run ends. Returns its part of `settings`.
    run: Callable[[Energy, Incumbent, Run], dict[str, Any]]


#: The first that suits runs. It goes by the energy, so a user's own problem or QUBO gains as well.
SEARCHES = (
    Search(is_tiny, search_exhaustively),
    Search(is_set_energy, search_sets),
    Search(is_clique_energy, search_cliques),
    Search(lambda energy: True, search_population),
)


def mend(model: "Model", state: np.ndarray, run: Run) -> np.ndarray:
    """Return a feasible state near `state`, if a short descent finds one."""
    return import_off_the_clock("rlnn.searches.models.chains.driver").mend(model, state, run)


def search(energy: "Energy | Model", run: Run) -> tuple[Samples, dict[str, Any]]:
    """Run the search that suits `energy`, from `run.initial`. Returns its result and settings."""
    if not isinstance(energy, Energy):
        start = None if run.initial is None else run.initial[0]
        best, used = import_off_the_clock("rlnn.searches.models").search_model(energy, start, run)
        return Samples(best.state[None], np.zeros(0), best.optimal), used
    incumbent = Incumbent(energy, run)
    if not is_tiny(energy) and is_worth_recognising(energy, run.remaining()):
        search = import_off_the_clock("rlnn.searches.penalties.driver").search_penalties
    else:
        search = next(search for search in SEARCHES if search.suits(energy)).run
    settings = search(energy, incumbent, run)
    samples = Samples(incumbent.state[None], np.zeros(0), bool(incumbent.optimal))
    return samples, settings
