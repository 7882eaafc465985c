"""What training needs of the searches: the sampler that would run, so that rules can be tried."""

from rlnn.problems import Energy
from rlnn.problems.forms import is_clique_energy, is_set_energy
from rlnn.search.exchange.driver import Exchanger
from rlnn.search.exhaustive.driver import is_tiny
from rlnn.search.neighbourhoods.driver import complement, is_dense
from rlnn.search.penalties.screening import is_worth_recognising
from rlnn.search.population.contraction import contract
from rlnn.search.population.driver import prepare
from rlnn.search.population.sweeper import Sweeper
from rlnn.search.sets.driver import Core

Sampler = Sweeper | Exchanger


def sampler_for(energy: Energy, seconds: float) -> Sampler | None:
    """The automatic mode's sampler under a time limit, or None if its search takes no rule."""
    conflicts = energy.coupling
    if is_tiny(energy):
        return None
    if is_clique_energy(energy):
        if not is_dense(conflicts):
            return None
        conflicts = complement(conflicts)
    elif not is_set_energy(energy):
        contraction = contract(energy, seconds) if is_worth_recognising(energy, seconds) else None
        return prepare(energy, seconds, contraction)[0]
    core = Core.of(-energy.linear, conflicts)
    return core.sampler(seconds) if len(core.nodes) else None
