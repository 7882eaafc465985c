"""Converts an energy and its chains to the arrays that this folder's kernel takes."""

from functools import partial

import numpy as np

from rlnn.energies.packed.row_sums import new_flips, pack_rows
from rlnn.energies.quadratic import Energy
from rlnn.samplers.compiled.layout import Advance, chosen_chains, new_sums, stream_keys
from rlnn.samplers.compiled.noise import noise_table
from rlnn.samplers.compiled.ranks_in_lanes import kernel
from rlnn.samplers.compiled.scores import new_scores
from rlnn.samplers.settings import Settings
from rlnn.simd.bits import aligned_zeros, block_count, pack_bits, unpack_bits
from rlnn.simd.vector_type import WIDTH


class RanksInLanes:
    """One node in each lane, with Δ as an int16 rank. It runs the threshold rule."""

    @staticmethod
    def suits(energy: Energy, temperature: float = 0.0) -> bool:
        """Whether all nodes have one worth, and all conflicts one cost of at least that worth."""
        matrix, worth = energy.coupling, -energy.linear[0]
        if not matrix.nnz or np.ptp(energy.linear) or np.ptp(matrix.data):
            return False
        on_edges, on_others = matrix.data[0] + energy.uniform, energy.uniform
        most_conflicts = energy.nodes if on_others else np.diff(matrix.indptr).max()
        return bool(
            not (on_edges and on_others)
            and 0 < worth <= on_edges + on_others
            and most_conflicts <= kernel.MOST_CONFLICTS
            and energy.nodes <= kernel.MOST_NODES
            and temperature <= kernel.HOTTEST * (on_edges + on_others)
        )

    def __init__(self, energy: Energy, settings: Settings, states: np.ndarray, seed: int) -> None:
        self._nodes, self.rows = energy.nodes, len(states)
        row_unit, rows = pack_rows(energy.coupling)
        self.unit = abs(row_unit)
        self._energy = kernel.set_energy(rows, row_unit < 0, -energy.linear[0] / self.unit)
        self._rule = int(min(settings.flips, self._nodes)), settings.epsilon / self.unit
        self.chains = kernel.Chains(
            keys=stream_keys(seed, self.rows),
            marks=aligned_zeros((self.rows, block_count(self._nodes) * WIDTH), np.int16),
            sums=new_sums(self.rows, np.int64),
            best_states=pack_bits(states),
            best_energies=np.full(self.rows, np.inf),
        )
        self.chains.marks[:, : self._nodes] = -self._energy.free_rank

    def stepper(self) -> Advance:
        ranks, flipping = new_scores(self._nodes, self._rule[0], np.int16)
        scratch = kernel.Scratch(ranks, flipping, new_flips(self._nodes), noise_table())
        return partial(kernel.advance, self._energy, *self._rule, self.chains, scratch)

    def best_states(self, only_best: bool = False) -> np.ndarray:
        chosen = chosen_chains(self.chains.best_energies, only_best)
        return unpack_bits(self.chains.best_states[chosen], self._nodes)
