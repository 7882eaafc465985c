"""The automatic mode for a `Model`: a search for each structure, and the table that picks one."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from rlnn.base.run import Run
from rlnn.energies.constrained.model import Model
from rlnn.searches.models.best import Best
from rlnn.searches.models.chains.driver import search_chains
from rlnn.searches.models.clauses.driver import is_clausal, search_clauses
from rlnn.searches.models.covering.driver import is_covering, search_covers
from rlnn.searches.models.enumeration.driver import is_tiny, try_every_state
from rlnn.searches.models.multilevel.driver import is_partition, search_levels
from rlnn.searches.models.recoloring.driver import is_coloring, search_colors
from rlnn.searches.models.swaps.driver import is_assignment, search_swaps


class Search(NamedTuple):
    name: str
    suits: Callable[[Model], bool]
    #: Offers its states to `Best` for as long as that has time left.
    run: Callable[[Model, Best, Run], None]


#: The first that suits runs. It goes by the model, so a cover in an MPS file is searched as one.
SEARCHES = (
    Search("exhaustive", is_tiny, try_every_state),
    Search("recoloring", is_coloring, search_colors),
    Search("multilevel", is_partition, search_levels),
    Search("swaps", is_assignment, search_swaps),
    Search("covering", is_covering, search_covers),
    Search("clauses", is_clausal, search_clauses),
    Search("chains", lambda model: True, search_chains),
)


def search_model(model: Model, start: np.ndarray | None, run: Run) -> tuple[Best, dict[str, Any]]:
    """`start` may hold values beyond a variable's last, which the search then replaces."""
    best = Best(model, start, run)
    search = next(search for search in SEARCHES if search.suits(model))
    search.run(model, best, run)
    return best, {"search": search.name}
