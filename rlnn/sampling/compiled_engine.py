"""RLSA on the CPU: shares the chains out among threads, and feeds the kernel its temperatures."""

import math
from collections.abc import Iterator

import numpy as np

from rlnn.problems import Energy
from rlnn.sampling.kernels import rlsa
from rlnn.sampling.kernels.lanes import WIDTH, aligned_zeros, block_count, pack_bits, unpack_bits
from rlnn.sampling.kernels.rows import pack_rows, padded_blocks
from rlnn.sampling.run import Run, Samples
from rlnn.sampling.settings import EPSILON, RULES, Settings

# In float32, a slope 1/τ beyond these bounds would overflow against the padding, or not outweigh it.
TEMPERATURE_RANGE = (1e-30, 1e20)


def run_rlsa(energy: Energy, settings: Settings, run: Run) -> Samples:
    scale, packed = _pack(energy)
    flips = int(min(settings.flips, energy.nodes))
    rule = rlsa.Rule(RULES.index(settings.rule), flips, EPSILON / scale, float(settings.step_size))
    chains = _new_chains(packed, run.first_states(settings.chains, energy.nodes), run.seed)

    def best_so_far() -> np.ndarray:
        return unpack_bits(chains.best_states[chains.best_energies.argmin()], energy.nodes)

    def anneal(share: slice) -> np.ndarray:
        mine = rlsa.Chains(*(part[share] for part in chains))
        scratch = _new_scratch(len(packed.linear))
        rlsa.start(packed.rows, mine, scratch)
        lowest = np.full((settings.steps or 0) + 1, np.inf)
        rlsa.advance(packed, rule, mine, 0, np.zeros(0), scratch, lowest)
        step = 0
        for progress in run.stretches(settings.steps):
            temperatures = np.clip(
                settings.temperature / scale * (1 - progress), *TEMPERATURE_RANGE
            )
            record = lowest[step:] if settings.steps else np.empty(len(progress) + 1)
            rlsa.advance(packed, rule, mine, step, temperatures, scratch, record)
            step += len(progress)
            run.report(progress[-1], best_so_far)
        return lowest

    if energy.nodes == 0:
        return Samples(unpack_bits(chains.states, 0), np.zeros((settings.steps or 0) + 1))
    lowest = np.min(run.in_parallel(anneal, list(_shares(settings.chains, run.threads))), axis=0)
    energies = np.minimum.accumulate(lowest) * scale if settings.steps is not None else np.zeros(0)
    return Samples(unpack_bits(chains.best_states, energy.nodes), energies)


def _pack(energy: Energy) -> tuple[float, rlsa.PackedEnergy]:
    """The energy divided by a power of two that brings its largest term near 1."""
    unit, rows = pack_rows(energy.coupling)
    sizes = np.abs(energy.linear).max(initial=0), abs(unit) * bool(len(rows.values)), energy.uniform
    scale = 2.0 ** (math.frexp(max(map(abs, sizes)))[1] - 1)
    linear = aligned_zeros((block_count(energy.nodes) * WIDTH,), np.float32)
    linear[: energy.nodes], linear[energy.nodes :] = energy.linear / scale, rlsa.PADDING
    unit = unit / scale if len(rows.values) else 0.0
    return scale, rlsa.PackedEnergy(linear, unit, rows, energy.uniform / scale)


def _new_chains(energy: rlsa.PackedEnergy, states: np.ndarray, seed: int) -> rlsa.Chains:
    count = len(states)
    return rlsa.Chains(
        keys=np.random.SeedSequence(seed).generate_state(count, np.uint64).view(np.int64),
        states=pack_bits(states),
        fields=aligned_zeros(
            (count, padded_blocks(states.shape[1]) * WIDTH), energy.rows.values.dtype
        ),
        best_states=pack_bits(states),
        best_energies=np.full(count, np.inf),
    )


def _new_scratch(size: int) -> rlsa.Scratch:
    return rlsa.Scratch(
        drops=aligned_zeros((size,), np.float32),
        flipped=aligned_zeros((size // WIDTH,), np.int64),
        nodes=aligned_zeros((size,), np.uint32),
        signs=aligned_zeros((size,), np.int8),
    )


def _shares(chains: int, threads: int) -> Iterator[slice]:
    parts = min(chains, threads)
    return (slice(chains * part // parts, chains * (part + 1) // parts) for part in range(parts))
