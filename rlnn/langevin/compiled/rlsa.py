"""RLSA on the CPU: shares the chains out among threads, and feeds a kernel its temperatures."""

import numpy as np

from rlnn.base.run import Run, Samples
from rlnn.langevin.compiled.chains_in_lanes.driver import ChainsInLanes
from rlnn.langevin.compiled.nodes_in_lanes.driver import NodesInLanes
from rlnn.langevin.compiled.ranks_in_lanes.driver import RanksInLanes
from rlnn.langevin.settings import Settings
from rlnn.problems import Energy

# For an energy whose terms are near 1. Beyond it, 1/τ would overflow or vanish in float32.
TEMPERATURE_RANGE = (1e-30, 1e20)


def run_rlsa(energy: Energy, settings: Settings, run: Run) -> Samples:
    states, steps = run.first_states(settings.chains, energy.nodes), settings.steps
    if energy.nodes == 0:
        return Samples(states, np.zeros(0 if steps is None else steps + 1))
    layout = choose_layout(energy, settings, states, run.seed)
    hottest = settings.temperature / layout.unit

    def anneal(share: slice) -> np.ndarray:
        advance, step = layout.stepper(share), 0
        lowest = np.full((steps or 0) + 1, np.inf)
        advance(step, np.zeros(0), lowest)
        for progress in run.stretches(steps):
            temperatures = np.clip(hottest * (1 - progress), *TEMPERATURE_RANGE)
            advance(step, temperatures, lowest[step:] if steps else np.zeros(len(progress) + 1))
            step += len(progress)
            run.report(progress[-1], lambda: layout.best_states(only_best=True)[0])
        return lowest

    rows, parts = layout.rows, min(layout.rows, run.threads)
    shares = [slice(rows * part // parts, rows * (part + 1) // parts) for part in range(parts)]
    lowest = np.minimum.accumulate(np.min(run.in_parallel(anneal, shares), axis=0)) * layout.unit
    return Samples(layout.best_states(), np.zeros(0) if steps is None else lowest)


def choose_layout(
    energy: Energy, settings: Settings, states: np.ndarray, seed: int
) -> NodesInLanes | RanksInLanes | ChainsInLanes:
    """The choice ignores the number of threads, so that the result does too."""
    if settings.rule == "threshold":
        if RanksInLanes.suits(energy):
            return RanksInLanes(energy, settings, states, seed)
        if packed := ChainsInLanes.pack(energy, settings):
            return ChainsInLanes(*packed, settings, states, seed)
    return NodesInLanes(energy, settings, states, seed)
