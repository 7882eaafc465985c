"""Converts an energy and its chains to the arrays that this folder's kernel takes."""

import math
from functools import partial

import numpy as np

from rlnn.energies.packed.row_sums import new_flips, pack_rows
from rlnn.energies.quadratic import Energy
from rlnn.samplers.compiled.layout import Advance, chosen_chains, new_sums, stream_keys
from rlnn.samplers.compiled.nodes_in_lanes import kernel
from rlnn.samplers.compiled.noise import noise_table
from rlnn.samplers.compiled.scores import new_scores
from rlnn.samplers.settings import RULES, Settings
from rlnn.simd.bits import aligned_zeros, block_count, pack_bits, unpack_bits
from rlnn.simd.vector_type import WIDTH


class NodesInLanes:
    """One node in each lane, with Δ in float32. It runs any energy and any rule."""

    def __init__(self, energy: Energy, settings: Settings, states: np.ndarray, seed: int) -> None:
        self._nodes, self.rows = energy.nodes, len(states)
        row_unit, rows = pack_rows(energy.coupling)
        largest = max(np.abs(energy.linear).max(), abs(row_unit), abs(energy.uniform))
        self.unit = 2.0 ** (math.frexp(largest)[1] - 1)  # a power of two, so nothing is rounded
        linear = aligned_zeros(block_count(self._nodes) * WIDTH, np.float32)
        linear[: self._nodes], linear[self._nodes :] = energy.linear / self.unit, kernel.PADDING
        self._energy = kernel.PackedEnergy(
            linear, row_unit / self.unit, rows, energy.uniform / self.unit
        )
        self._rule = kernel.Rule(
            kind=RULES.index(settings.rule),
            flips=int(min(settings.flips, self._nodes)),
            epsilon=settings.epsilon / self.unit,
            step_size=float(settings.step_size),
        )
        self.chains = kernel.Chains(
            keys=stream_keys(seed, self.rows),
            signs=aligned_zeros((self.rows, len(linear)), np.int8),
            fields=aligned_zeros((self.rows, len(linear)), rows.values.dtype),
            sums=new_sums(self.rows, np.float64),
            best_states=pack_bits(states),
            best_energies=np.full(self.rows, np.inf),
        )
        self.chains.signs[:] = -1

    def stepper(self) -> Advance:
        drops, picked = new_scores(self._nodes, self._rule.flips, np.float32)
        lists = aligned_zeros(self._nodes + WIDTH, np.float32), new_flips(self._nodes)
        scratch = kernel.Scratch(drops, picked, *lists, noise_table())
        return partial(kernel.advance, self._energy, self._rule, self.chains, scratch)

    def best_states(self, only_best: bool = False) -> np.ndarray:
        chosen = chosen_chains(self.chains.best_energies, only_best)
        return unpack_bits(self.chains.best_states[chosen], self._nodes)
