"""The paper's Algorithm 1 for any energy and rule, with Δ in float32."""

from typing import NamedTuple

import numpy as np

from rlnn.langevin.compiled.nodes_in_lanes import screening
from rlnn.langevin.compiled.nodes_in_lanes.screening import Candidates, Chance, exponent
from rlnn.langevin.compiled.scores import Picked, Scores, next_picked, pick_state, range_of
from rlnn.langevin.settings import RULES
from rlnn.problems.packed.row_sums import Flips, Rows, add_rows
from rlnn.simd.compiling import Index, inline, lean_kernel
from rlnn.simd.lanes import convert, load, maximum, repeat, store, total
from rlnn.simd.loops import claim, stay_rolled
from rlnn.simd.numerics import LOG2_E, exp2, random_bits
from rlnn.simd.vector_type import WIDTH

THRESHOLD, NORMALIZED = RULES.index("threshold"), RULES.index("normalized")
ONES, ENERGY = range(2)
#: The linear term of the nodes that fill up the last block, which ranks their Δ below all others.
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
    """A row for each chain. States are bit masks."""

    keys: np.ndarray
    states: np.ndarray
    #: 2x − 1, and rows·x.
    signs: np.ndarray
    fields: np.ndarray
    #: The number of `ONES`, and the `ENERGY`.
    sums: np.ndarray
    best_states: np.ndarray
    best_energies: np.ndarray


class Scratch(NamedTuple):
    drops: Scores
    #: First the nodes that pass the screen, and then the places of the candidates that flip.
    picked: Picked
    candidates: Candidates
    flips: Flips
    #: Each slot's random key for the step, and its factor in the normalised rule.
    keys: np.ndarray
    gains: np.ndarray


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
    """Take a step at each temperature. `lowest` gets the least H before each, and at the end."""
    while True:
        first = claim(cursor, len(scratch.keys))
        if first >= len(chains.keys):
            return
        slots = min(len(scratch.keys), len(chains.keys) - first)
        for slot in range(slots):
            _begin(chains, first + slot, scratch, slot)
        for step in range(len(temperatures) + 1):
            for slot in range(slots):
                _flip(energy, chains, np.uint64(first + slot), scratch, slot)
            for slot in range(slots):
                chain = np.uint64(first + slot)
                _measure(
                    energy, chains, chain, scratch.drops.values[slot], scratch.drops.tops[slot]
                )
                lowest[step] = min(lowest[step], chains.sums[chain, ENERGY])
                _keep_if_best(chains, chain)
                scratch.keys[slot] = random_bits(chains.keys[chain], first_step + step)
            if step < len(temperatures):
                _draw_flips(rule, LOG2_E / (2 * temperatures[step]), scratch, slots)
        for slot in range(slots):
            _write_state(chains.signs[first + slot], chains.states[first + slot])


@inline
def _begin(chains: Chains, chain: Index, scratch: Scratch, slot: int) -> None:
    """A new chain is empty, so its first state is its first flips."""
    is_new = chains.best_energies[chain] == np.inf
    for node in range(is_new * chains.signs.shape[1]):
        scratch.candidates.nodes[slot, node] = node
    pick_state(scratch.picked, slot, chains.best_states[chain], is_new)


@inline
def _measure(
    energy: PackedEnergy, chains: Chains, chain: Index, drops: np.ndarray, tops: np.ndarray
) -> None:
    """Δ = (2x − 1)·∇H, with ∇H's own term in x taken out as a constant."""
    signs, field = chains.signs[chain], chains.fields[chain]
    pull = energy.uniform * (chains.sums[chain, ONES] - 0.5)
    for first in range(0, len(tops), WIDTH):
        top, start = repeat(np.float32(-np.inf)), first
        while start < len(field):
            sparse_part = energy.unit * convert(load(field, start), np.float32) + pull
            gradient = sparse_part + load(energy.linear, start)
            drop = gradient * load(signs, start) - energy.uniform / 2
            store(drops, start, drop)
            top, start = maximum(top, drop), start + len(tops)
        store(tops, first, top)


@inline
def _keep_if_best(chains: Chains, chain: Index) -> None:
    if chains.sums[chain, ENERGY] < chains.best_energies[chain]:
        chains.best_energies[chain] = chains.sums[chain, ENERGY]
        _write_state(chains.signs[chain], chains.best_states[chain])


@inline
def _write_state(signs: np.ndarray, state: np.ndarray) -> None:
    for block in range(len(state)):
        stay_rolled()
        state[block] = load(signs, block * WIDTH) > 0


@inline
def _draw_flips(rule: Rule, slope: float, scratch: Scratch, slots: int) -> None:
    drops, found, centres = scratch.drops, scratch.candidates, scratch.drops.bounds
    if rule.kind == THRESHOLD:
        screening.bound_thresholds(drops, slots, rule.flips)
    for slot in range(slots):
        if rule.kind == NORMALIZED:
            centres[slot], scratch.gains[slot] = _normalize(rule, slope, drops, slot)
        chance = _chance(rule, slope, centres[slot], scratch.gains[slot])
        screening.screen(
            chance, scratch.keys[slot], drops.values[slot], scratch.picked, found, slot
        )
    if rule.kind == THRESHOLD:
        for slot in range(slots):
            count = found.counts[slot]
            centres[slot] = screening.dth_largest(
                found.drops[slot], count, rule.flips, centres[slot]
            )
    for slot in range(slots):
        chance = _chance(rule, slope, centres[slot], scratch.gains[slot])
        screening.confirm(chance, scratch.keys[slot], found, slot, scratch.picked)


@inline
def _chance(rule: Rule, slope: float, centre: float, gain: float) -> Chance:
    """With the threshold as `centre`, the rule's chance. With its bound, no less."""
    if rule.kind == THRESHOLD:
        return Chance(slope, np.float64(centre), -slope * rule.epsilon, 1.0, 1.0)
    if rule.kind == NORMALIZED:
        floor = 2.0 ** max(slope * centre, -100.0)
        return Chance(slope, np.float64(centre), 0.0, floor, np.float64(gain))
    return Chance(slope, 0.0, LOG2_E / (2 * rule.step_size), 1.0, 1.0)


@inline
def _normalize(rule: Rule, slope: float, drops: Scores, slot: int) -> tuple[float, float]:
    """The centre and gain of d·σ / Σσ. Every σ is scaled up alike, or their sum could underflow."""
    centre = min(float(range_of(drops.tops[slot])[1]), 0.0)
    chance, sigmoids = _chance(rule, slope, centre, 1.0), repeat(np.float32(0))
    for start in range(0, drops.values.shape[1], WIDTH):
        sigmoids += 1 / (chance.floor + exp2(exponent(chance, load(drops.values[slot], start))))
    return centre, rule.flips / total(sigmoids)


@inline
def _flip(energy: PackedEnergy, chains: Chains, chain: Index, scratch: Scratch, slot: int) -> None:
    """Flip the nodes at once. H changes by the mean of their gradients before and after."""
    signs, field, flips = chains.signs[chain], chains.fields[chain], scratch.flips
    count, joined, linear_part, field_part = 0, 0.0, 0.0, 0.0
    row, mask = 0, scratch.picked.masks[slot, 0]
    while mask:
        place, row, mask = next_picked(scratch.picked, slot, row, mask)
        node = scratch.candidates.nodes[slot, np.uint64(place)]
        sign = signs[node] = -signs[node]
        flips.nodes[np.uint64(count)], flips.undo[np.uint64(count)] = node, -np.int32(sign < 0)
        linear_part += sign * energy.linear[node]
        field_part += np.float64(sign) * field[node]
        count, joined = count + 1, joined + sign
    add_rows(energy.rows, flips, count, count - int(joined) >> 1, field)
    for flip in range(count):
        stay_rolled()
        field_part += np.float64(signs[flips.nodes[flip]]) * field[flips.nodes[flip]]
    pairs = joined * (2 * chains.sums[chain, ONES] + joined - 1)
    pair_part = (energy.unit * field_part + energy.uniform * pairs) / 2
    chains.sums[chain, ENERGY] += linear_part + pair_part
    chains.sums[chain, ONES] += joined
