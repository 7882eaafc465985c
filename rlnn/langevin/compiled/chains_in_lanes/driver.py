"""Packs an energy and its chains for the kernel beside it."""

from functools import partial

import numpy as np

from rlnn.langevin.compiled.chains_in_lanes import kernel
from rlnn.langevin.compiled.layout import Advance, chosen_chains, stream_keys
from rlnn.langevin.settings import Settings
from rlnn.problems import Energy
from rlnn.problems.packed.lane_energy import LaneEnergy, pack_for_lanes
from rlnn.simd.bits import aligned_zeros, block_count, pack_bits, unpack_bits
from rlnn.simd.vector_type import WIDTH


class ChainsInLanes:
    """A row of arrays for each group of 64 chains. It runs the threshold rule on whole numbers."""

    @staticmethod
    def pack(energy: Energy, settings: Settings) -> tuple[float, LaneEnergy] | None:
        """If the chains fill half the lanes, and rows are short enough to sum in each step."""
        if (
            settings.chains < WIDTH // 2
            or energy.uniform
            or energy.nodes > kernel.MOST_NODES
            or energy.coupling.nnz > kernel.LARGEST_MEAN_DEGREE * energy.nodes
        ):
            return None
        unit, packed = pack_for_lanes(energy)
        small = packed.linear.dtype.kind == "i" and packed.steepest <= kernel.STEEPEST
        return (unit, packed) if small and settings.temperature <= kernel.HOTTEST * unit else None

    def __init__(
        self, unit: float, energy: LaneEnergy, settings: Settings, states: np.ndarray, seed: int
    ) -> None:
        self.unit, self._energy, self._count = unit, energy, len(states)
        self.rows, nodes = block_count(self._count), len(energy.linear)
        self._rule = int(min(settings.flips, nodes)), settings.epsilon / unit
        masks = pack_bits(states.T).T.copy()
        as_bytes = aligned_zeros((self.rows, nodes * WIDTH), np.int8)
        as_bytes -= unpack_bits(masks, nodes * WIDTH)
        self.groups = kernel.Groups(
            keys=stream_keys(seed, self.rows),
            in_use=pack_bits(np.ones(self._count, np.bool_)),
            states=as_bytes,
            thresholds=aligned_zeros((self.rows, WIDTH), energy.linear.dtype),
            best_states=masks,
            best_energies=np.full((self.rows, WIDTH), np.inf, np.float32),
        )

    def stepper(self, share: slice) -> Advance:
        groups = kernel.Groups(*(part[share] for part in self.groups))
        scratch = kernel.new_scratch(self._energy)
        return partial(kernel.advance, self._energy, *self._rule, groups, scratch)

    def best_states(self, only_best: bool = False) -> np.ndarray:
        chosen = chosen_chains(self.groups.best_energies, only_best)
        return unpack_bits(self.groups.best_states.T.copy(), self._count).T[chosen]
