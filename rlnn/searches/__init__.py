"""The automatic mode: compiled searches for the CPU, a folder each. `table.py` chooses one."""

from typing import TYPE_CHECKING, Any

import numpy as np

from rlnn.base.best import Best
from rlnn.base.clock import off_the_clock
from rlnn.base.run import Run, Samples
from rlnn.energies.forms import model_resolution, tour_resolution
from rlnn.energies.interface import BaseEnergy
from rlnn.energies.quadratic import Energy
from rlnn.energies.tour import TourEnergy
from rlnn.searches.merging import MergingBest
from rlnn.searches.table import choose

if TYPE_CHECKING:
    from rlnn.energies.constrained.model import Model


def search(energy: BaseEnergy, run: Run) -> tuple[Samples, dict[str, Any]]:
    """Run the search that suits `energy`, from `run.initial`. Returns its result and settings."""
    deadline = run.deadline
    best = _first_best(energy, run)
    if run.is_stopped and not best.rank[0]:  # a search's set-up would only delay the answer
        return Samples(best.state[None], np.zeros(0)), {}
    chosen = choose(energy, run)
    settings = {"search": chosen.name} | (chosen.run(energy, best, run) or {})
    if best.is_finished:  # the caller may use the time that is left
        run.deadline = deadline
    proofs: Any = {"floor": best.floor, "is_unbounded": best.is_unbounded}
    return Samples(best.state[None], np.zeros(0), best.is_optimal, **proofs), settings


def mend(model: "Model", state: np.ndarray, run: Run) -> np.ndarray:
    """Return a feasible state near `state`, if a short descent finds one."""
    with off_the_clock():
        from rlnn.searches.general import driver
    return driver.mend(model, state, run)


def _first_best(energy: Any, run: Run) -> Best:
    if isinstance(energy, Energy):
        return MergingBest(energy, run)
    if isinstance(energy, TourEnergy):
        tour = np.arange(energy.size) if run.initial is None else run.initial[0]
        return Best(tour, energy.rank, energy.measuring_cost, lambda: tour_resolution(energy), run)
    return _first_of_model(energy, run)


def _first_of_model(model: "Model", run: Run) -> Best:
    """Start from `run.initial`, with random values wherever it has none in range."""
    variables, rng = model.variables, np.random.default_rng(run.seed)
    state = variables.random_state(rng)
    if run.initial is not None:
        given = run.initial[0]
        state = variables.conform(np.where(variables.allows(given), given, state), rng)
    return Best(state, model.rank, model.measuring_cost, lambda: model_resolution(model), run)
