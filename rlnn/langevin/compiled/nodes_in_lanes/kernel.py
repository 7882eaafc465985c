"""The paper's Algorithm 1 for any energy and rule, with Δ as the score in `screening`."""

import math
from typing import NamedTuple

import numpy as np

from rlnn.langevin.compiled import screening
from rlnn.langevin.compiled.screening import DEEPEST, Chance, Scratch, Screened, exponent
from rlnn.langevin.settings import RULES
from rlnn.problems.packed.row_sums import Rows, add_rows
from rlnn.simd.bits import lowest_bit, without_lowest_bit
from rlnn.simd.compiling import inline, lean_kernel
from rlnn.simd.lanes import (
    QUARTER,
    TABLE_SIZE,
    convert,
    load,
    look_up,
    maximum,
    minimum,
    narrowed,
    quarter,
    repeat,
    store,
    total,
)
from rlnn.simd.loops import claim, stay_rolled
from rlnn.simd.numerics import LOG2_E, byte_stream, exp2, random_bits
from rlnn.simd.vector_type import WIDTH

THRESHOLD, NORMALIZED = RULES.index("threshold"), RULES.index("normalized")
ONES, ENERGY = range(2)
#: The linear term of the nodes that fill up the last block, which ranks their Δ below all others.
PADDING = 1e30
# The screen's chances fall from 1 to 2⁻⁸, with so many places in the table for each halving.
PLACES_PER_HALVING = (TABLE_SIZE - 1) / 8
_LIMITS = (np.ceil(256 * 2 ** (-np.arange(WIDTH) / PLACES_PER_HALVING)) - 129).astype(np.int8)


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
            is_new = chains.best_energies[first + slot] == np.inf
            screening.begin(scratch, slot, chains.best_states[first + slot], is_new)
        for step in range(len(temperatures) + 1):
            for slot in range(slots):
                _flip(energy, chains, np.uint64(first + slot), scratch, slot)
            for slot in range(slots):
                chain = np.uint64(first + slot)
                _measure(energy, chains, chain, scratch.scores[slot], scratch.tops[slot])
                lowest[step] = min(lowest[step], chains.sums[chain, ENERGY])
                _keep_if_best(chains, chain)
                scratch.keys[slot] = random_bits(chains.keys[chain], first_step + step)
            if step < len(temperatures):
                _draw_flips(rule, LOG2_E / (2 * temperatures[step]), scratch, slots)
        for slot in range(slots):
            _write_state(chains.signs[first + slot], chains.states[first + slot])


@inline
def _measure(
    energy: PackedEnergy, chains: Chains, chain: int, drops: np.ndarray, tops: np.ndarray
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
def _keep_if_best(chains: Chains, chain: int) -> None:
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
    if rule.kind == THRESHOLD:
        _bound_thresholds(scratch, slots, rule.flips)
    for slot in range(slots):
        if rule.kind == NORMALIZED:
            _normalize(rule, slope, scratch, slot)
        _screen(_chance(rule, slope, scratch.bounds[slot], scratch.gains[slot]), scratch, slot)
    if rule.kind == THRESHOLD:
        for slot in range(slots):
            screening.find_threshold(scratch, slot, rule.flips)
    for slot in range(slots):
        chance = _chance(rule, slope, scratch.thresholds[slot], scratch.gains[slot])
        for start in range(0, scratch.counts[slot], QUARTER):
            stay_rolled()
            drops = quarter(load(scratch.candidate_scores[slot], start))
            screening.confirm(scratch, slot, start, chance, drops)


@inline
def _bound_thresholds(scratch: Scratch, slots: int, d: int) -> None:
    """Within a stride of the d-th highest top. A little more is taken off, against rounding."""
    for slot in range(slots):
        least, most = screening.range_of_tops(scratch.tops[slot])
        stride = max((most - least) / np.float32(DEEPEST), np.float32(1e-30))
        for start in range(0, scratch.tops.shape[1], WIDTH):
            stay_rolled()
            depths = convert((most - load(scratch.tops[slot], start)) * (1 / stride), np.int32)
            store(scratch.depths[slot], start, narrowed(depths, scratch.depths))
        scratch.bounds[slot], scratch.strides[slot] = most, stride * np.float32(1.0001)
    screening.lower_bounds(scratch, slots, d, DEEPEST)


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
def _normalize(rule: Rule, slope: float, scratch: Scratch, slot: int) -> None:
    """d·σ / Σσ, with every σ scaled up alike so that their sum cannot underflow."""
    centre = min(screening.range_of_tops(scratch.tops[slot])[1], np.float32(0))
    chance, sigmoids = _chance(rule, slope, centre, np.float32(1)), repeat(np.float32(0))
    for block in range(scratch.kept.shape[1]):
        drops = load(scratch.scores[slot], block * WIDTH)
        sigmoids += 1 / (chance.floor + exp2(exponent(chance, drops)))
    scratch.bounds[slot] = scratch.thresholds[slot] = centre
    scratch.gains[slot] = rule.flips / total(sigmoids)


@inline
def _screen(chance: Chance, scratch: Scratch, slot: int) -> None:
    """No chance exceeds gain × 2^−exponent, so the exponent gives a place in a table of limits."""
    offset = chance.offset - (0.0 if chance.gain == 1 else math.log2(chance.gain))
    scale = PLACES_PER_HALVING
    to_places = Chance(scale * chance.slope, chance.centre, scale * offset, 0.0, 1.0)
    screened = Screened(byte_stream(scratch.keys[slot]), 0, 0)
    for block in range(len(scratch.in_use)):
        stay_rolled()
        scores = load(scratch.scores[slot], block * WIDTH)
        places = minimum(exponent(to_places, scores), TABLE_SIZE - 1)
        places = narrowed(convert(maximum(places, 0), np.int32), scratch.tables)
        screened = screening.screen(scratch, screened, block, look_up(load(_LIMITS, 0), places))
    screening.list_candidates(scratch, slot, screened.nodes)


@inline
def _flip(energy: PackedEnergy, chains: Chains, chain: int, scratch: Scratch, slot: int) -> None:
    """Flip at once the slot's candidates that were kept.

    H changes by the mean of their gradients before and after.
    """
    signs, field = chains.signs[chain], chains.fields[chain]
    flips, count, joined, linear_part, field_part = scratch.flips, 0, 0.0, 0.0, 0.0
    for word in range(screening.kept_words(scratch, slot)):
        stay_rolled()
        mask = scratch.kept[slot, word]
        while mask:
            node = scratch.candidates[slot, np.uint64(word * WIDTH + lowest_bit(mask))]
            sign = signs[node] = -signs[node]
            flips.nodes[np.uint64(count)], flips.undo[np.uint64(count)] = node, -np.int32(sign < 0)
            linear_part += sign * energy.linear[node]
            field_part += np.float64(sign) * field[node]
            count, joined, mask = count + 1, joined + sign, without_lowest_bit(mask)
    add_rows(energy.rows, flips, count, count - int(joined) >> 1, field)
    for flip in range(count):
        stay_rolled()
        field_part += np.float64(signs[flips.nodes[flip]]) * field[flips.nodes[flip]]
    pairs = joined * (2 * chains.sums[chain, ONES] + joined - 1)
    pair_part = (energy.unit * field_part + energy.uniform * pairs) / 2
    chains.sums[chain, ENERGY] += linear_part + pair_part
    chains.sums[chain, ONES] += joined
