"""The two ways in which the compiled engine lays its chains out in a vector's 64 lanes."""

import math
from collections.abc import Callable
from functools import partial

import numpy as np

from rlnn.problems import Energy
from rlnn.sampling.kernels import rlsa, rlsa_lanes
from rlnn.sampling.kernels.lane_energy import LaneEnergy, pack_for_lanes
from rlnn.sampling.kernels.lanes import WIDTH, aligned_zeros, block_count, pack_bits, unpack_bits
from rlnn.sampling.kernels.rows import pack_rows, padded_blocks
from rlnn.sampling.settings import RULES, Settings

# Chains go in the lanes if they fill half of them, and rows are short enough to sum in each step.
FEWEST_CHAINS, LARGEST_MEAN_DEGREE = WIDTH // 2, 32
# That kernel counts nodes and tries thresholds in int16.
MOST_NODES, STEEPEST = 2**15 - 1, 2**13

#: Takes the first step's number, a temperature for each step, and where to note the lowest H.
Advance = Callable[[int, np.ndarray, np.ndarray], None]


class NodesInLanes:
    """A row of arrays for each chain. It runs any energy and any rule."""

    def __init__(self, energy: Energy, settings: Settings, states: np.ndarray, seed: int) -> None:
        self._nodes, self.rows = energy.nodes, len(states)
        row_unit, rows = pack_rows(energy.coupling)
        largest = max(np.abs(energy.linear).max(), abs(row_unit), abs(energy.uniform))
        self.unit = 2.0 ** (math.frexp(largest)[1] - 1)  # a power of two, so nothing is rounded
        linear = aligned_zeros((block_count(self._nodes) * WIDTH,), np.float32)
        linear[: self._nodes], linear[self._nodes :] = energy.linear / self.unit, rlsa.PADDING
        self._energy = rlsa.PackedEnergy(
            linear, row_unit / self.unit, rows, energy.uniform / self.unit
        )
        self._rule = rlsa.Rule(
            kind=RULES.index(settings.rule),
            flips=int(min(settings.flips, self._nodes)),
            epsilon=settings.epsilon / self.unit,
            step_size=float(settings.step_size),
        )
        self.chains = rlsa.Chains(
            keys=_keys(seed, self.rows),
            states=pack_bits(states),
            fields=aligned_zeros(
                (self.rows, padded_blocks(self._nodes) * WIDTH), rows.values.dtype
            ),
            best_states=pack_bits(states),
            best_energies=np.full(self.rows, np.inf),
        )

    def stepper(self, share: slice) -> Advance:
        chains, size = (
            rlsa.Chains(*(part[share] for part in self.chains)),
            len(self._energy.linear),
        )
        scratch = rlsa.Scratch(
            drops=aligned_zeros((size,), np.float32),
            flipped=aligned_zeros((size // WIDTH,), np.int64),
            nodes=aligned_zeros((size,), np.uint32),
            signs=aligned_zeros((size,), np.int8),
        )
        rlsa.start(self._energy.rows, chains, scratch)
        return partial(rlsa.advance, self._energy, self._rule, chains, scratch)

    def best_states(self, only_best: bool = False) -> np.ndarray:
        chosen = [self.chains.best_energies.argmin()] if only_best else slice(None)
        return unpack_bits(self.chains.best_states[chosen], self._nodes)


class ChainsInLanes:
    """A row of arrays for each group of 64 chains. It runs the threshold rule on whole numbers."""

    def __init__(
        self, unit: float, energy: LaneEnergy, settings: Settings, states: np.ndarray, seed: int
    ) -> None:
        self.unit, self._energy, self._count = unit, energy, len(states)
        self.rows = block_count(self._count)
        self._flips = int(min(settings.flips, len(energy.linear)))
        self._epsilon = settings.epsilon / unit
        by_group = pack_bits(states.T).T
        self.groups = rlsa_lanes.Groups(
            keys=_keys(seed, self.rows),
            in_use=pack_bits(np.ones(self._count, np.bool_)),
            states=by_group.copy(),
            best_states=by_group.copy(),
            best_energies=np.full((self.rows, WIDTH), np.inf, np.float32),
        )

    def stepper(self, share: slice) -> Advance:
        groups = rlsa_lanes.Groups(*(part[share] for part in self.groups))
        drops = aligned_zeros((len(self._energy.linear) * WIDTH,), self._energy.linear.dtype)
        return partial(rlsa_lanes.advance, self._energy, self._flips, self._epsilon, groups, drops)

    def best_states(self, only_best: bool = False) -> np.ndarray:
        chosen = [self.groups.best_energies.argmin()] if only_best else slice(None)
        return unpack_bits(self.groups.best_states.T.copy(), self._count).T[chosen]


def choose_layout(
    energy: Energy, settings: Settings, states: np.ndarray, seed: int
) -> NodesInLanes | ChainsInLanes:
    """The choice ignores the number of threads, so that the result does too."""
    if (
        settings.rule == "threshold"
        and settings.chains >= FEWEST_CHAINS
        and not energy.uniform
        and energy.nodes <= MOST_NODES
        and energy.coupling.nnz <= LARGEST_MEAN_DEGREE * energy.nodes
    ):
        unit, packed = pack_for_lanes(energy)
        if packed.linear.dtype.kind == "i" and packed.steepest <= STEEPEST:
            return ChainsInLanes(unit, packed, settings, states, seed)
    return NodesInLanes(energy, settings, states, seed)


def _keys(seed: int, count: int) -> np.ndarray:
    return np.random.SeedSequence(seed).generate_state(count, np.uint64).view(np.int64)
