"""What training needs of the searches: the sampler that would run, so that rules can be tried."""

from rlnn.energies.forms import is_clique_energy, is_set_energy
from rlnn.energies.quadratic import Energy
from rlnn.searches.exchange.driver import Exchanger
from rlnn.searches.exhaustive.driver import is_tiny
from rlnn.searches.neighbourhoods.driver import complement, is_dense
from rlnn.searches.penalties.screening import is_worth_recognising
from rlnn.searches.population.contraction import contract
from rlnn.searches.population.driver import prepare
from rlnn.searches.population.sweeper import Sweeper
from rlnn.searches.sets.driver import Core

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
