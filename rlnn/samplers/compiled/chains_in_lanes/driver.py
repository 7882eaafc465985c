"""Converts an energy and its chains to the arrays that this folder's kernel takes."""

from functools import partial
from typing import NamedTuple

import numpy as np

from rlnn.energies.packed.rows import over_rows, whole_multiples
from rlnn.energies.quadratic import Energy
from rlnn.samplers.compiled.chains_in_lanes import kernel
from rlnn.samplers.compiled.layout import Advance, chosen_chains, stream_keys
from rlnn.samplers.compiled.noise import noise_table
from rlnn.samplers.settings import Settings
from rlnn.simd.bits import aligned_zeros, block_count, pack_bits, unpack_bits
from rlnn.simd.vector_type import WIDTH

# Above this, updating each chain's gradient after its flips is faster than recomputing it.
LARGEST_MEAN_DEGREE = 32
# Weights are rounded only if the unit is this many times smaller than τ₀ and the median coupling.
FINENESS = 128
# A smaller instance is quick enough in the general kernel, which keeps its weights as they are.
ROUNDED_FROM_NODES = 100


class Packed(NamedTuple):
    unit: float
    energy: kernel.IntegerEnergy
    #: The largest possible |Δ| of each node.
    reaches: np.ndarray


class ChainsInLanes:
    """One chain in each lane, in groups of 64 chains. It runs the threshold rule."""

    @staticmethod
    def pack(energy: Energy, settings: Settings) -> Packed | None:
        """The energy in integers, or None if this layout does not suit it or has too few chains."""
        if (
            settings.chains < WIDTH // 2
            or energy.uniform
            or energy.nodes > kernel.MOST_NODES
            or energy.coupling.nnz > LARGEST_MEAN_DEGREE * energy.nodes
        ):
            return None
        unit, terms = whole_multiples(np.append(energy.linear, energy.coupling.data))
        exact = None
        if terms is not None and settings.temperature <= kernel.HOTTEST * unit:
            exact = _packed(energy, unit, terms)
        return exact or _rounded(energy, settings.temperature)

    def __init__(self, packed: Packed, settings: Settings, states: np.ndarray, seed: int) -> None:
        self.unit, self._energy, self._count = packed.unit, packed.energy, len(states)
        self.rows, nodes = block_count(self._count), len(packed.reaches)
        self._rule = int(min(settings.flips, nodes)), settings.epsilon / self.unit
        order = np.diff(self._energy.starts).argsort(kind="stable").astype(np.uint32)
        is_light = packed.reaches[order] < kernel.INT8_MAX
        self._tiers = (
            (order[is_light], np.int8, kernel.INT8_MAX),
            (order[~is_light], np.int16, int(packed.reaches.max(initial=1))),
        )
        as_bytes = aligned_zeros((self.rows, nodes * WIDTH), np.int8)
        for row, first in zip(as_bytes, range(0, self._count, WIDTH), strict=True):
            group = states[first : first + WIDTH]
            row.reshape(nodes, WIDTH)[:, : len(group)] = -group.astype(np.int8).T
        self.groups = kernel.Groups(
            keys=stream_keys(seed, self.rows),
            in_use=pack_bits(np.ones(self._count, np.bool_)),
            states=as_bytes,
            thresholds=aligned_zeros((self.rows, WIDTH), np.int16),
            radii=np.full(self.rows, 16),
            best_states=np.zeros((self.rows, nodes), np.int64),
            best_energies=np.full((self.rows, WIDTH), np.inf, np.float32),
        )

    def stepper(self) -> Advance:
        light, heavy = (
            kernel.Tier(nodes, aligned_zeros((len(nodes) + 1) * WIDTH, dtype), steepest)
            for nodes, dtype, steepest in self._tiers
        )
        tiers = light, heavy
        return partial(kernel.advance, self._energy, *self._rule, self.groups, tiers, noise_table())

    def best_states(self, only_best: bool = False) -> np.ndarray:
        chosen = chosen_chains(self.groups.best_energies, only_best)
        return unpack_bits(self.groups.best_states.T.copy(), self._count).T[chosen]


def _packed(energy: Energy, unit: float, terms: np.ndarray) -> Packed | None:
    """Pack `terms`: the linear ones, then the couplings, in `unit`s. None if a Δ can overflow."""
    matrix, (linear, values) = energy.coupling, np.split(terms, [energy.nodes])
    biases = 2.0 * linear + over_rows(np.add, matrix, values)
    reaches = (np.abs(biases) + over_rows(np.add, matrix, np.abs(values))) / 2
    if reaches.max() >= kernel.STEEPEST:
        return None
    degrees = np.diff(matrix.indptr)
    odd_ends, pairs = matrix.indptr[1:][degrees % 2 == 1], np.append(0, (degrees + 1) // 2).cumsum()
    targets = np.insert((matrix.indices * WIDTH).astype(np.uint32), odd_ends, 0)
    arcs = pairs.astype(np.uint32), targets, np.insert(values.astype(np.int16), odd_ends, 0)
    numbers = linear.astype(np.int16), biases.astype(np.int16), *arcs
    return Packed(unit, kernel.IntegerEnergy(*numbers, int(linear.sum())), reaches)


def _rounded(energy: Energy, temperature: float) -> Packed | None:
    """Round the couplings to even integers and ∇H at x = ½, which keeps a cut symmetric."""
    if energy.nodes < ROUNDED_FROM_NODES or not energy.coupling.nnz:
        return None
    matrix, fields = energy.coupling, energy.gradient(np.full(energy.nodes, 0.5))
    sizes = np.abs(matrix.data)
    steepest = (np.abs(fields) + over_rows(np.add, matrix, sizes) / 2).max()
    unit = max(1.05 * steepest / kernel.STEEPEST, temperature / kernel.HOTTEST)
    if FINENESS * unit > min(temperature, np.median(sizes)):
        return None
    values = 2 * np.rint(matrix.data / unit / 2)
    linear = np.rint(fields / unit) - over_rows(np.add, matrix, values) / 2
    return _packed(energy, float(unit), np.append(linear, values))
