"""Converts a guided network's weights, an energy and its chains to the kernel's arrays."""

from collections.abc import Mapping
from functools import partial
from typing import Any

import numpy as np

from rlnn.base.run import Run, Samples
from rlnn.energies.packed.rows import over_rows
from rlnn.energies.quadratic import Energy
from rlnn.networks.constants import FEATURES, INSTANCE_FEATURES, LARGEST_TERM
from rlnn.samplers.compiled.guided import kernel
from rlnn.samplers.compiled.guided.kernel import BLOCK_NODES, GROUP, MESSAGE
from rlnn.samplers.compiled.layout import Advance, chosen_chains, stream_keys
from rlnn.samplers.compiled.stepping import take_steps
from rlnn.simd.bits import aligned_zeros
from rlnn.simd.vector_type import WIDTH

# The estimated seconds of one multiplication and addition in one chain.
PRODUCT_COST = 5e-11
#: The keys of the architectures that the kernel can run.
OPTIONS = ("name", "layers", "width", "trials", "memory", "instance_features")


def run_guided(
    weights: kernel.Weights, energy: Energy, chains: int, steps: int | None, run: Run
) -> Samples:
    states = run.first_states(chains, energy.nodes)
    if energy.nodes == 0:
        return Samples(states, np.zeros(0 if steps is None else steps + 1))
    layout = GuidedChains(weights, energy, states, run.seed)
    samples = take_steps(layout, np.asarray, chains, steps, layout.step_cost, run)
    run.warn_of_few_steps(run.steps)
    return samples


class GuidedChains:
    def __init__(
        self, weights: kernel.Weights, energy: Energy, states: np.ndarray, seed: int
    ) -> None:
        self.rows, self._blocks = -(-len(states) // GROUP), -(-energy.nodes // BLOCK_NODES)
        self._weights, has_instance_features = weights, weights.embed.shape[1] > FEATURES + 1
        self.unit, scaled = _in_own_units(energy)
        matrix, linear = scaled.coupling, scaled.linear
        fixed = np.repeat(_fixed_features(scaled, has_instance_features), GROUP, 0)
        arcs = matrix.indptr, matrix.indices, matrix.data.astype(np.float32)
        self._instance = kernel.Instance(
            *arcs, scaled.uniform, self._interleaved(fixed, np.float32)
        )

        x = np.resize(states, (self.rows * GROUP, energy.nodes)).astype(np.float64)
        fields = linear + (matrix @ x.T).T
        sums = aligned_zeros((self.rows, 4, GROUP), np.float64)  # a group fills whole cache lines
        sums[:, kernel.ONES] = x.sum(axis=1).reshape(-1, GROUP)
        sums[:, kernel.ENERGY] = scaled.value(x).reshape(-1, GROUP)
        sums[:, kernel.BEST_ENERGY] = np.inf
        spins, traces = (self._interleaved(2 * x - 1, np.float32) for _ in range(2))
        fields = self._interleaved(fields, np.float64)
        keys = stream_keys(seed, self.rows)
        self.groups = kernel.Groups(keys, spins, traces, fields, sums, states.copy())

    @property
    def step_cost(self) -> float:
        rounds, trials = len(self._weights.mixers), self._weights.heads.shape[1]
        dense = BLOCK_NODES * self._blocks * (self._weights.mixers.size + self._weights.heads.size)
        sparse = 2 * rounds * trials * len(self._instance.values)
        return PRODUCT_COST * GROUP * self.rows * (dense + sparse)

    def stepper(self) -> Advance:
        width, trials = len(self._weights.embed), self._weights.heads.shape[1]
        shapes = (
            (self._blocks, width + 1, WIDTH),
            (2, trials // GROUP, self._blocks * BLOCK_NODES, MESSAGE),
            (trials // GROUP, MESSAGE),
            (max(width + trials, self._weights.embed.shape[1]), WIDTH),
            (GROUP, WIDTH),
            (self._blocks * WIDTH,),
        )
        self.scratch = kernel.Scratch(*(aligned_zeros(shape, np.float32) for shape in shapes))
        return partial(kernel.advance, self._weights, self._instance, self.groups, self.scratch)

    def best_states(self, only_best: bool = False) -> np.ndarray:
        states = self.groups.best_states
        energies = self.groups.sums[:, kernel.BEST_ENERGY].ravel()[: len(states)]
        return states[chosen_chains(energies, only_best)].copy()

    def _interleaved(self, by_chain: np.ndarray, dtype: type) -> np.ndarray:
        """From (chains, nodes) to a row for each group, padded to whole blocks."""
        groups, nodes = len(by_chain) // GROUP, by_chain.shape[1]
        rows = aligned_zeros((groups, self._blocks * BLOCK_NODES, GROUP), dtype)
        rows[:, :nodes] = by_chain.reshape(groups, GROUP, nodes).transpose(0, 2, 1)
        return rows.reshape(groups, -1)


def can_compile(spec: Mapping[str, Any]) -> bool:
    return spec.get("name") == "guided" and spec.keys() <= set(OPTIONS)


def pack_weights(spec: Mapping[str, Any], weights: Mapping[str, np.ndarray]) -> kernel.Weights:
    """Trials are padded to a multiple of four. Weights of a wrong shape raise a ValueError."""
    layers, width, trials = spec["layers"], spec["width"], spec["trials"]
    padded = -(-trials // GROUP) * GROUP

    def joined(rows: int, columns: int, prefix: str, *names: str) -> np.ndarray:
        parts = [weights[prefix + name].reshape(rows, -1) for name in names]
        return np.hstack(parts).astype(np.float32).reshape(rows, columns + 1)

    head = "correction.weight", "slope", "correction.bias"
    mixer = "own.weight", "neighbours.weight", "own.bias"
    mixers = [joined(width, width + trials, f"rounds.{n}.", *mixer) for n in range(layers)]
    heads = np.zeros((layers + 1, padded, width + 2), np.float32)
    heads[:-1, :trials] = [
        joined(trials, width + 1, f"rounds.{n}.trials.", *head) for n in range(layers)
    ]
    heads[-1, :1] = joined(1, width + 1, "readout.", *head)
    features = FEATURES + spec.get("instance_features", False) * INSTANCE_FEATURES
    embed = joined(width, features, "embed.", "weight", "bias")
    widened = np.insert(np.array(mixers), [width + trials] * (padded - trials), 0, axis=2)
    return kernel.Weights(embed, np.ascontiguousarray(widened), heads, float(spec["memory"]))


def _in_own_units(energy: Energy) -> tuple[float, Energy]:
    """The unit and the scaled energy that `TorchEnergy.in_own_units` gives, rounded as it does."""

    def mean_size(values: np.ndarray) -> float:
        return float(np.abs(values).sum() / max(np.count_nonzero(values), 1))

    def scaled(values: Any) -> np.ndarray:
        return np.clip(values / unit, -LARGEST_TERM, LARGEST_TERM).astype(np.float32)

    coupling = energy.coupling.copy()
    unit = max(mean_size(coupling.data), abs(energy.uniform)) or mean_size(energy.linear) or 1.0
    coupling.data = scaled(coupling.data)
    return unit, Energy(scaled(energy.linear), coupling, float(scaled(energy.uniform)))


def _fixed_features(energy: Energy, instance_features: bool) -> list[np.ndarray]:
    """The inputs that `GuidedNetwork.prepare` gives."""
    matrix, uniform = energy.coupling, abs(energy.uniform)
    if instance_features:
        beyond_uniform = over_rows(np.add, matrix, np.abs(matrix.data + energy.uniform) - uniform)
        degrees = np.maximum(beyond_uniform + uniform * (energy.nodes - 1), 0)
        bias = 2 * energy.gradient(np.full(energy.nodes, 0.5)) / (degrees + 1)
        others = [_squash(degrees / energy.nodes), _squash(bias)]
    else:
        degrees, others = np.abs(over_rows(np.add, matrix, matrix.data)), []
    return [_squash(energy.linear), np.log1p(degrees) - np.log1p(degrees).mean(), *others]


def _squash(x: np.ndarray) -> np.ndarray:
    return 2 * x / (1 + np.abs(x))
