"""The search that runs when the caller gives nothing but a time limit."""

from typing import Any

import numpy as np

from rlnn.problems import Energy
from rlnn.sampling.automatic.cliques import search_cliques
from rlnn.sampling.automatic.exhaustive import EXHAUSTIVE_NODES, search_exhaustively
from rlnn.sampling.automatic.incumbent import Incumbent
from rlnn.sampling.automatic.population import anneal_populations
from rlnn.sampling.automatic.sets import search_sets
from rlnn.sampling.forms import is_clique_energy, is_set_energy
from rlnn.sampling.run import Run, Samples


def search_automatically(energy: Energy, run: Run) -> tuple[Samples, dict[str, Any]]:
    """Choose by the form of the energy, so that a user's own problem or QUBO gains as well."""
    incumbent = Incumbent(energy, run)
    if energy.nodes <= EXHAUSTIVE_NODES:
        chosen = search_exhaustively(energy, incumbent)
    elif is_set_energy(energy):
        chosen = search_sets(-energy.linear, energy.coupling, incumbent, run)
    elif is_clique_energy(energy):
        chosen = search_cliques(-energy.linear, energy.coupling, incumbent, run)
    else:
        chosen = anneal_populations(energy, incumbent, run)
    samples = Samples(incumbent.state[None], np.zeros(0), bool(incumbent.optimal))
    return samples, {"method": "auto", **chosen}
