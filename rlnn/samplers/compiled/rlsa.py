"""RLSA on the CPU: chooses a layout, and runs its kernel on several threads."""

import numpy as np

from rlnn.base.run import Run, Samples
from rlnn.energies.quadratic import Energy
from rlnn.samplers.compiled.chains_in_lanes.driver import ChainsInLanes
from rlnn.samplers.compiled.nodes_in_lanes.driver import NodesInLanes
from rlnn.samplers.compiled.ranks_in_lanes.driver import RanksInLanes
from rlnn.samplers.settings import Settings
from rlnn.simd.loops import new_cursor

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

    threads = min(layout.rows, run.threads)
    steppers = [layout.stepper() for _ in range(threads)]
    lowest = np.full((threads, (steps or 0) + 1), np.inf)

    def advance(step: int, progress: np.ndarray) -> None:
        temperatures = np.clip(hottest * (1 - progress), *TEMPERATURE_RANGE)
        cursor = new_cursor(threads)
        minima = lowest[:, step:] if steps else np.zeros((threads, len(progress) + 1))
        run.in_parallel(
            lambda thread: steppers[thread](step, temperatures, minima[thread], cursor),
            range(threads),
        )

    if not steps:  # the chains' set-up must not count as the first step's time
        advance(0, np.zeros(0))
    step, cost = 0, _step_cost(energy, settings) / threads
    for progress in run.stretches(steps, cost=cost):
        advance(step, progress)
        step += len(progress)
        run.report(progress[-1], lambda: layout.best_states(only_best=True)[0])
    run.evaluations += settings.chains * (step + 1)
    energies = np.minimum.accumulate(lowest.min(axis=0)) * layout.unit
    return Samples(layout.best_states(), np.zeros(0) if steps is None else energies)


def _step_cost(energy: Energy, settings: Settings) -> float:
    arcs = min(settings.flips, energy.nodes) * energy.coupling.nnz / energy.nodes
    return settings.chains * VISIT_COST * (energy.nodes + arcs)


def choose_layout(
    energy: Energy, settings: Settings, states: np.ndarray, seed: int
) -> NodesInLanes | RanksInLanes | ChainsInLanes:
    """The choice ignores the number of threads, so that the result does too."""
    if settings.rule == "threshold":
        if RanksInLanes.suits(energy, settings.temperature):
            return RanksInLanes(energy, settings, states, seed)
        if packed := ChainsInLanes.pack(energy, settings):
            return ChainsInLanes(packed, settings, states, seed)
    return NodesInLanes(energy, settings, states, seed)
