"""The paper's Algorithm 1 for any energy and rule, with Δ in float32."""

from typing import NamedTuple

import numpy as np

from rlnn.energies.packed.row_sums import Flips, Rows, add_rows
from rlnn.samplers.compiled.nodes_in_lanes.threshold import find_thresholds
from rlnn.samplers.compiled.noise import PARTS, fetch_noise, next_noise
from rlnn.samplers.compiled.scores import (
    Picked,
    Scores,
    highest,
    next_picked,
    pick,
    pick_new_states,
    step_streams,
)
from rlnn.samplers.settings import RULES
from rlnn.simd.compiling import Index, inline, lean_kernel
from rlnn.simd.lanes import convert, load, maximum, repeat, store, total
from rlnn.simd.loops import claim, stay_rolled
from rlnn.simd.numerics import LOG2_E, exp2, random_bits, uniforms
from rlnn.simd.vector_type import WIDTH

THRESHOLD, NORMALIZED = RULES.index("threshold"), RULES.index("normalized")
ONES, ENERGY = range(2)
#: The linear term of the nodes that pad the last block. It puts their Δ below all others.
PADDING = 1e30


class PackedEnergy(NamedTuple):
    """∇H = linear + unit × rows·x + uniform × (Σx − x), scaled to suit float32."""

    linear: np.ndarray
    unit: float
    rows: Rows
    uniform: float


class Rule(NamedTuple):
    kind: int
    flips: int
    epsilon: float
    step_size: float


class Chains(NamedTuple):
    """A row for each chain. `keys` seed the random streams, and `best_states` are bit masks."""

    keys: np.ndarray
    #: 2x − 1, and rows·x.
    signs: np.ndarray
    fields: np.ndarray
    #: The number of `ONES`, and the `ENERGY`.
    sums: np.ndarray
    best_states: np.ndarray
    best_energies: np.ndarray


class Scratch(NamedTuple):
    drops: Scores
    #: First the candidates for the threshold, and then the nodes that flip.
    picked: Picked
    #: The Δ of each candidate.
    candidates: np.ndarray
    flips: Flips
    noise_table: np.ndarray


@lean_kernel
def advance(
    energy: PackedEnergy,
    rule: Rule,
    chains: Chains,
    scratch: Scratch,
    first_step: int,
    temperatures: np.ndarray,
    lowest: np.ndarray,
    cursor: np.ndarray,
) -> None:
    """Take a step at each temperature. `layout.Advance` describes the last four arguments."""
    drops = scratch.drops
    while True:
        first, slots = claim(cursor, len(chains.keys), len(drops.bounds))
        if not slots:
            return
        taken = slice(first, first + slots)
        keys = chains.keys[taken]
        pick_new_states(scratch.picked, chains.best_states[taken], chains.best_energies[taken])
        for step in range(len(temperatures) + 1):
            for slot in range(slots):
                _flip(energy, chains, np.uint64(first + slot), scratch, slot)
            for slot in range(slots):
                chain = np.uint64(first + slot)
                _find_drops(energy, chains, chain, drops.values[slot], drops.maxima[slot])
                lowest[step] = min(lowest[step], chains.sums[chain, ENERGY])
                _keep_if_best(chains, chain)
            if step < len(temperatures):
                _draw_flips(rule, temperatures[step], keys, first_step + step, scratch)


@inline
def _find_drops(
    energy: PackedEnergy, chains: Chains, chain: Index, drops: np.ndarray, maxima: np.ndarray
) -> None:
    """Δ = (2x − 1)·∇H. The term −uniform × x of ∇H is folded into two constants."""
    signs, field = chains.signs[chain], chains.fields[chain]
    uniform_part = energy.uniform * (chains.sums[chain, ONES] - 0.5)
    for first in range(0, len(maxima), WIDTH):
        top, start = repeat(np.float32(-np.inf)), first
        while start < len(field):
            sparse_part = energy.unit * convert(load(field, start), np.float32) + uniform_part
            gradient = sparse_part + load(energy.linear, start)
            drop = gradient * load(signs, start) - energy.uniform / 2
            store(drops, start, drop)
            top, start = maximum(top, drop), start + len(maxima)
        store(maxima, first, top)


@inline
def _keep_if_best(chains: Chains, chain: Index) -> None:
    if chains.sums[chain, ENERGY] < chains.best_energies[chain]:
        chains.best_energies[chain] = chains.sums[chain, ENERGY]
        signs, best = chains.signs[chain], chains.best_states[chain]
        for block in range(len(best)):
            stay_rolled()
            best[block] = load(signs, block * WIDTH) > 0


@inline
def _draw_flips(
    rule: Rule, temperature: float, keys: np.ndarray, step: int, scratch: Scratch
) -> None:
    drops, shift = scratch.drops, -temperature / rule.step_size
    if rule.kind == THRESHOLD:
        find_thresholds(drops, len(keys), rule.flips, scratch.picked, scratch.candidates)
        shift = rule.epsilon
    for slot in range(len(keys)):
        streams = step_streams(keys, slot, step)
        if rule.kind == NORMALIZED:
            row = _draw_normalized(rule.flips, temperature, streams[0], scratch, slot)
        else:
            row = _draw_logistic(shift, temperature, streams, scratch, slot)
        scratch.picked.masks[slot, np.uint64(row)] = 0


@inline
def _draw_logistic(
    shift: float, temperature: float, streams: tuple[int, int], scratch: Scratch, slot: int
) -> int:
    """Flip with probability σ((Δ − bound + shift) / 2τ). Only the threshold rule sets a bound."""
    drops, bound = scratch.drops.values[slot], scratch.drops.bounds[slot]
    part, row, (stream, ahead) = 2 * temperature / PARTS, 0, streams
    for block in range(len(scratch.picked.in_use)):
        stay_rolled()
        ahead = fetch_noise(scratch.noise_table, ahead)
        stream, draws = next_noise(scratch.noise_table, stream)
        cutoffs = convert(draws, np.float32) * part + (part / 2 - shift)
        row = pick(scratch.picked, slot, row, block, load(drops, block * WIDTH) - bound > cutoffs)
    return row


@inline
def _draw_normalized(d: int, temperature: float, key: int, scratch: Scratch, slot: int) -> int:
    """Flip with probability d·σ / Σσ. All σ are scaled up, so that their sum cannot underflow."""
    drops, slope = scratch.drops.values[slot], LOG2_E / (2 * temperature)
    centre = min(float(highest(scratch.drops.maxima[slot])), 0.0)
    floor, sums = 2.0 ** max(slope * centre, -100.0), repeat(np.float32(0))
    for start in range(0, len(drops), WIDTH):
        sigmoids = 1 / (floor + exp2(slope * (centre - load(drops, start))))
        store(drops, start, sigmoids)
        sums += sigmoids
    gain, row = d / total(sums), 0
    for block in range(len(scratch.picked.in_use)):
        stay_rolled()
        chances = gain * load(drops, block * WIDTH)
        row = pick(scratch.picked, slot, row, block, uniforms(random_bits(key, block)) <= chances)
    return row


@inline
def _flip(energy: PackedEnergy, chains: Chains, chain: Index, scratch: Scratch, slot: int) -> None:
    """Flip the picked nodes together. H changes by their mean gradient before and after."""
    signs, field, flips = chains.signs[chain], chains.fields[chain], scratch.flips
    count, joined, linear_part, field_part = 0, 0, 0.0, 0.0
    row, mask = 0, scratch.picked.masks[slot, 0]
    while mask:
        node, row, mask = next_picked(scratch.picked, slot, row, mask)
        at = np.uint64(node)
        sign = signs[at] = -signs[at]
        flips.nodes[np.uint64(count)], flips.undo[np.uint64(count)] = node, sign >> 1
        linear_part += sign * energy.linear[at]
        field_part += sign * field[at]
        count, joined = count + 1, joined + sign
    add_rows(energy.rows, flips, count, count - joined >> 1, field)
    for flip in range(count):
        stay_rolled()
        field_part += signs[flips.nodes[flip]] * field[flips.nodes[flip]]
    pairs = joined * (2 * chains.sums[chain, ONES] + joined - 1)
    pair_part = (energy.unit * field_part + energy.uniform * pairs) / 2
    chains.sums[chain, ENERGY] += linear_part + pair_part
    chains.sums[chain, ONES] += joined
