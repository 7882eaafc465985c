"""RLSA on the CPU: chooses the layout whose kernel suits the energy and the settings."""

import numpy as np

from rlnn.base.run import Run, Samples
from rlnn.energies.quadratic import Energy
from rlnn.samplers.compiled.chains_in_lanes.driver import ChainsInLanes
from rlnn.samplers.compiled.nodes_in_lanes.driver import NodesInLanes
from rlnn.samplers.compiled.ranks_in_lanes.driver import RanksInLanes
from rlnn.samplers.compiled.stepping import Layout, take_steps
from rlnn.samplers.settings import Settings

# In the layout's unit of energy. Outside this range, 1/τ would overflow or vanish in float32.
TEMPERATURE_RANGE = (1e-30, 1e20)
# The estimated seconds that a step spends on each node, and on each arc of a flipped node.
VISIT_COST = 4e-10


def run_rlsa(energy: Energy, settings: Settings, run: Run) -> Samples:
    states, steps = run.first_states(settings.chains, energy.nodes), settings.steps
    if energy.nodes == 0:
        return Samples(states, np.zeros(0 if steps is None else steps + 1))
    layout = choose_layout(energy, settings, states, run.seed)
    hottest = settings.temperature / layout.unit

    def cooling(progress: np.ndarray) -> np.ndarray:
        return np.clip(hottest * (1 - progress), *TEMPERATURE_RANGE)

    return take_steps(layout, cooling, settings.chains, steps, _step_cost(energy, settings), run)


def _step_cost(energy: Energy, settings: Settings) -> float:
    arcs = min(settings.flips, energy.nodes) * energy.coupling.nnz / energy.nodes
    return settings.chains * VISIT_COST * (energy.nodes + arcs)


def choose_layout(energy: Energy, settings: Settings, states: np.ndarray, seed: int) -> Layout:
    """The choice ignores the number of threads, so that the result does too."""
    if settings.rule == "threshold":
        if RanksInLanes.suits(energy, settings.temperature):
            return RanksInLanes(energy, settings, states, seed)
        if packed := ChainsInLanes.pack(energy, settings):
            return ChainsInLanes(packed, settings, states, seed)
    return NodesInLanes(energy, settings, states, seed)
