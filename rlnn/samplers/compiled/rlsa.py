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

    def advance(step: int, progress: np.ndarray) -> np.ndarray:
        temperatures = np.clip(hottest * (1 - progress), *TEMPERATURE_RANGE)
        cursor = new_cursor(threads)
        minima = lowest[:, step:] if steps else np.full((threads, len(progress) + 1), np.inf)
        run.in_parallel(
            lambda thread: steppers[thread](step, temperatures, minima[thread], cursor),
            range(threads),
        )
        return minima

    # Without a number of steps, the trajectory has one row for each stretch.
    by_stretch = {}
    if not steps:  # the chains' set-up must not count as the first step's time
        by_stretch[0] = advance(0, np.zeros(0)).min()
    step, cost = 0, _step_cost(energy, settings) / threads
    for progress in run.stretches(steps, cost=cost):
        minima = advance(step, progress)
        step += len(progress)
        if not steps:
            by_stretch[step] = minima.min()
        run.report(progress[-1], lambda: layout.best_states(only_best=True)[0])
    taken = np.arange(step + 1) if steps else np.array([*by_stretch])
    energies = np.minimum.accumulate(lowest.min(axis=0) if steps else [*by_stretch.values()])
    energies *= layout.unit
    trajectory = {
        "step": run.steps + taken,
        "evaluations": run.evaluations + settings.chains * (taken + 1),
        "best_energy": energies[: len(taken)],
    }
    run.steps += step
    run.evaluations += settings.chains * (step + 1)
    energies = np.zeros(0) if steps is None else energies
    return Samples(layout.best_states(), energies, trajectory=trajectory)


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
