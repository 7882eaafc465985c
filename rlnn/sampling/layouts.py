"""The three ways in which the compiled engine lays its chains out in a vector's 64 lanes."""

import math
from collections.abc import Callable
from functools import partial

import numpy as np

from rlnn.problems import Energy
from rlnn.sampling.kernels import rlsa, rlsa_lanes, rlsa_sets
from rlnn.sampling.kernels.bits import aligned_zeros, block_count, pack_bits, unpack_bits
from rlnn.sampling.kernels.lane_energy import LaneEnergy, pack_for_lanes
from rlnn.sampling.kernels.rows import pack_rows
from rlnn.sampling.kernels.vector_type import WIDTH
from rlnn.sampling.settings import RULES, Settings

#: Takes the first step's number, a temperature for each step, and where to note the lowest H.
Advance = Callable[[int, np.ndarray, np.ndarray], None]


class NodesInLanes:
    """A row of arrays for each chain. It runs any energy and any rule."""

    def __init__(self, energy: Energy, settings: Settings, states: np.ndarray, seed: int) -> None:
        self._nodes, self.rows = energy.nodes, len(states)
        row_unit, rows = pack_rows(energy.coupling)
        largest = max(np.abs(energy.linear).max(), abs(row_unit), abs(energy.uniform))
        self.unit = 2.0 ** (math.frexp(largest)[1] - 1)  # a power of two, so nothing is rounded
        linear = aligned_zeros(block_count(self._nodes) * WIDTH, np.float32)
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
            fields=aligned_zeros((self.rows, len(linear)), rows.values.dtype),
            best_states=pack_bits(states),
            best_energies=np.full(self.rows, np.inf),
        )

    def stepper(self, share: slice) -> Advance:
        chains = rlsa.Chains(*(part[share] for part in self.chains))
        scratch = rlsa.new_scratch(self._energy)
        rlsa.start(self._energy.rows, chains, scratch)
        return partial(rlsa.advance, self._energy, self._rule, chains, scratch)

    def best_states(self, only_best: bool = False) -> np.ndarray:
        chosen = _chosen(self.chains.best_energies, only_best)
        return unpack_bits(self.chains.best_states[chosen], self._nodes)


class RanksInLanes:
    """A row of arrays for each chain. It runs the threshold rule on sets of equal nodes."""

    @staticmethod
    def suits(energy: Energy) -> bool:
        """Whether all nodes are worth the same, and all conflicts cost the same and no less."""
        matrix, worth = energy.coupling, -energy.linear[0]
        if not matrix.nnz or np.ptp(energy.linear) or np.ptp(matrix.data):
            return False
        on_edges, on_others = matrix.data[0] + energy.uniform, energy.uniform
        most_conflicts = energy.nodes if on_others else np.diff(matrix.indptr).max()
        return bool(
            not (on_edges and on_others)
            and 0 < worth <= on_edges + on_others
            and most_conflicts <= rlsa_sets.MOST_CONFLICTS
            and energy.nodes <= rlsa_sets.MOST_NODES
        )

    def __init__(self, energy: Energy, settings: Settings, states: np.ndarray, seed: int) -> None:
        self._nodes, self.rows = energy.nodes, len(states)
        row_unit, rows = pack_rows(energy.coupling)
        self.unit = abs(row_unit)
        self._energy = rlsa_sets.set_energy(rows, row_unit < 0, -energy.linear[0] / self.unit)
        self._rule = int(min(settings.flips, self._nodes)), settings.epsilon / self.unit
        self.chains = rlsa_sets.Chains(
            keys=_keys(seed, self.rows),
            states=pack_bits(states),
            marks=aligned_zeros((self.rows, block_count(self._nodes) * WIDTH), np.int16),
            members=np.zeros(self.rows, np.int64),
            conflicts=np.zeros(self.rows, np.int64),
            best_states=pack_bits(states),
            best_energies=np.full(self.rows, np.inf),
        )

    def stepper(self, share: slice) -> Advance:
        chains = rlsa_sets.Chains(*(part[share] for part in self.chains))
        scratch = rlsa_sets.new_scratch(self._nodes)
        rlsa_sets.start(self._energy, chains, scratch)
        return partial(rlsa_sets.advance, self._energy, *self._rule, chains, scratch)

    def best_states(self, only_best: bool = False) -> np.ndarray:
        chosen = _chosen(self.chains.best_energies, only_best)
        return unpack_bits(self.chains.best_states[chosen], self._nodes)


class ChainsInLanes:
    """A row of arrays for each group of 64 chains. It runs the threshold rule on whole numbers."""

    @staticmethod
    def pack(energy: Energy, settings: Settings) -> tuple[float, LaneEnergy] | None:
        """If the chains fill half the lanes, and rows are short enough to sum in each step."""
        if (
            settings.chains < WIDTH // 2
            or energy.uniform
            or energy.nodes > rlsa_lanes.MOST_NODES
            or energy.coupling.nnz > rlsa_lanes.LARGEST_MEAN_DEGREE * energy.nodes
        ):
            return None
        unit, packed = pack_for_lanes(energy)
        small = packed.linear.dtype.kind == "i" and packed.steepest <= rlsa_lanes.STEEPEST
        return (
            (unit, packed) if small and settings.temperature <= rlsa_lanes.HOTTEST * unit else None
        )

    def __init__(
        self, unit: float, energy: LaneEnergy, settings: Settings, states: np.ndarray, seed: int
    ) -> None:
        self.unit, self._energy, self._count = unit, energy, len(states)
        self.rows, nodes = block_count(self._count), len(energy.linear)
        self._rule = int(min(settings.flips, nodes)), settings.epsilon / unit
        masks = pack_bits(states.T).T.copy()
        as_bytes = aligned_zeros((self.rows, nodes * WIDTH), np.int8)
        as_bytes -= unpack_bits(masks, nodes * WIDTH)
        self.groups = rlsa_lanes.Groups(
            keys=_keys(seed, self.rows),
            in_use=pack_bits(np.ones(self._count, np.bool_)),
            states=as_bytes,
            thresholds=aligned_zeros((self.rows, WIDTH), energy.linear.dtype),
            best_states=masks,
            best_energies=np.full((self.rows, WIDTH), np.inf, np.float32),
        )

    def stepper(self, share: slice) -> Advance:
        groups = rlsa_lanes.Groups(*(part[share] for part in self.groups))
        scratch = rlsa_lanes.new_scratch(self._energy)
        return partial(rlsa_lanes.advance, self._energy, *self._rule, groups, scratch)

    def best_states(self, only_best: bool = False) -> np.ndarray:
        chosen = _chosen(self.groups.best_energies, only_best)
        return unpack_bits(self.groups.best_states.T.copy(), self._count).T[chosen]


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


def _chosen(energies: np.ndarray, only_best: bool) -> slice:
    best = int(energies.argmin())
    return slice(best, best + 1) if only_best else slice(None)


def _keys(seed: int, count: int) -> np.ndarray:
    return np.random.SeedSequence(seed).generate_state(count, np.uint64).view(np.int64)
