"""The paper's Algorithm 1 for any energy, one chain at a time and 64 nodes to an instruction."""

import math
from typing import NamedTuple

import numpy as np

from rlnn.langevin.settings import RULES
from rlnn.problems.packed.rows import Rows, add_rows
from rlnn.simd.bits import aligned_zeros, count_bits, first_lanes, lowest_bit, without_lowest_bit
from rlnn.simd.compiling import inline, kernel
from rlnn.simd.lanes import (
    Vector,
    convert,
    largest,
    load,
    maximum,
    minimum,
    repeat,
    smallest,
    store,
    stored,
    total,
    where,
)
from rlnn.simd.numerics import LOG2_E, UNIFORM_BITS, exp2, random_bits, uniforms
from rlnn.simd.vector_type import WIDTH

THRESHOLD, NORMALIZED = RULES.index("threshold"), RULES.index("normalized")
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
    """A row for each chain. States are bit masks, and `fields` holds rows·x."""

    keys: np.ndarray
    states: np.ndarray
    fields: np.ndarray
    best_states: np.ndarray
    best_energies: np.ndarray


class Scratch(NamedTuple):
    """One thread's working space: Δ, and the step's flips as masks and as a signed list."""

    drops: np.ndarray
    flipped: np.ndarray
    nodes: np.ndarray
    signs: np.ndarray


def new_scratch(energy: PackedEnergy) -> Scratch:
    size = len(energy.linear)
    return Scratch(
        drops=aligned_zeros(size, np.float32),
        flipped=aligned_zeros(size // WIDTH, np.int64),
        nodes=aligned_zeros(size, np.uint32),
        signs=aligned_zeros(size, np.int8),
    )


class Chance(NamedTuple):
    """Every rule flips with the probability gain / (floor + 2^(offset − slope × (Δ − centre)))."""

    slope: float
    centre: float
    offset: float
    floor: float
    gain: float


@kernel
def start(rows: Rows, chains: Chains, scratch: Scratch) -> None:
    for chain in range(len(chains.keys)):
        x = chains.states[chain]
        _update_field(rows, x, x, chains.fields[chain], scratch)


@kernel
def advance(
    energy: PackedEnergy,
    rule: Rule,
    chains: Chains,
    scratch: Scratch,
    first_step: int,
    temperatures: np.ndarray,
    lowest: np.ndarray,
) -> None:
    """Take a step at each temperature. `lowest` gets the least H before each, and at the end."""
    drops, flipped = scratch.drops, scratch.flipped
    last_block = first_lanes(len(energy.rows.starts) - 1 - (len(drops) - WIDTH))
    for chain in range(len(chains.keys)):
        x, field, best = chains.states[chain], chains.fields[chain], chains.best_states[chain]
        threshold = np.float32(0)
        for step in range(len(temperatures) + 1):
            value = _measure(energy, x, field, drops)
            lowest[step] = min(lowest[step], value)
            if value < chains.best_energies[chain]:
                chains.best_energies[chain] = value
                for block in range(len(x)):
                    best[block] = x[block]
            if step == len(temperatures):
                break
            slope = LOG2_E / (2 * temperatures[step])
            if rule.kind == THRESHOLD:
                threshold = _dth_largest(drops, rule.flips, threshold)
                chance = Chance(slope, np.float64(threshold), -slope * rule.epsilon, 1.0, 1.0)
            elif rule.kind == NORMALIZED:
                chance = _normalized(drops, slope, rule.flips)
            else:
                chance = Chance(slope, 0.0, LOG2_E / (2 * rule.step_size), 1.0, 1.0)
            _draw_flips(chance, random_bits(chains.keys[chain], first_step + step), drops, flipped)
            flipped[-1] &= last_block
            for block in range(len(x)):
                x[block] ^= flipped[block]
            _update_field(energy.rows, flipped, x, field, scratch)


@inline
def _measure(energy: PackedEnergy, x: np.ndarray, field: np.ndarray, drops: np.ndarray) -> float:
    """Fill `drops` with Δ, and return H = ½ xᵀ(h + ∇H)."""
    ones = 0
    for mask in x:
        ones += count_bits(mask)
    twice_energy = repeat(np.float32(0))
    for block in range(len(x)):
        linear = load(energy.linear, block * WIDTH)
        sparse_part = linear + energy.unit * convert(load(field, block * WIDTH), np.float32)
        at_one = sparse_part + energy.uniform * (ones - 1)
        is_one = stored(x[block])
        store(drops, block * WIDTH, where(is_one, at_one, -energy.uniform * ones - sparse_part))
        twice_energy = where(is_one, twice_energy + (linear + at_one), twice_energy)
    return total(twice_energy) / 2


@inline
def _dth_largest(drops: np.ndarray, d: int, guess: np.float32) -> np.float32:
    """Δ_(d), found by counting rather than sorting.

    The last step's threshold is usually right or next to it. If not, bisect: each bound moves on
    to a value that occurs, so few distinct values mean few passes.
    """
    low, high, first_guess = np.float32(-np.inf), np.float32(np.inf), guess
    for attempt in range(len(drops) + 1):
        above = below = 0
        next_up, next_down = repeat(np.float32(np.inf)), repeat(np.float32(-np.inf))
        for start in range(0, len(drops), WIDTH):
            drop = load(drops, start)
            is_above, is_below = drop > guess, drop < guess
            above += count_bits(is_above)
            below += count_bits(is_below)
            next_up = where(is_above, minimum(next_up, drop), next_up)
            next_down = where(is_below, maximum(next_down, drop), next_down)
        if above >= d:
            low = nearest = smallest(next_up)
        elif len(drops) - below < d:
            high = nearest = largest(next_down)
        else:
            break
        if low == high or above == d or len(drops) - below == d - 1:
            return nearest
        if high - low < np.inf:
            guess = np.float32((low + high) / 2)
        else:
            guess = np.float32(nearest + (nearest - first_guess) * (attempt > 1))
    return guess


@inline
def _normalized(drops: np.ndarray, slope: float, flips: int) -> Chance:
    """d·σ / Σσ, with every σ scaled up alike so that their sum cannot underflow."""
    top = repeat(np.float32(-np.inf))
    for start in range(0, len(drops), WIDTH):
        top = maximum(top, load(drops, start))
    centre = min(np.float64(largest(top)), 0.0)
    floor = 2.0 ** max(slope * centre, -100.0)
    unscaled = Chance(slope, centre, 0.0, floor, 1.0)
    sigmoids = repeat(np.float32(0))
    for start in range(0, len(drops), WIDTH):
        sigmoids += 1 / (floor + exp2(_exponent(unscaled, load(drops, start))))
    return Chance(slope, centre, 0.0, floor, flips / np.float64(total(sigmoids)))


@inline
def _exponent(chance: Chance, drop: Vector) -> Vector:
    return chance.offset + chance.slope * (chance.centre - drop)


@inline
def _draw_flips(chance: Chance, key: int, drops: np.ndarray, flipped: np.ndarray) -> None:
    """A draw of its own for each node, but for blocks in which no draw could succeed."""
    hopeless = UNIFORM_BITS + (math.log2(chance.gain) if chance.gain > 1 else 0)
    for block in range(len(flipped)):
        exponent = _exponent(chance, load(drops, block * WIDTH))
        flipped[block] = 0
        if exponent < hopeless:
            draw = uniforms(random_bits(key, block))
            flipped[block] = draw * (chance.floor + exp2(exponent)) < chance.gain


@inline
def _update_field(
    rows: Rows, flipped: np.ndarray, x: np.ndarray, field: np.ndarray, scratch: Scratch
) -> None:
    """Bring `field` up to date with `x`, whose `flipped` bits have just changed."""
    count = np.uint64(0)
    for block in range(len(x)):
        mask, after = flipped[block], x[block]
        while mask:
            lane = lowest_bit(mask)
            scratch.nodes[count] = block * WIDTH + lane
            scratch.signs[count] = 2 * (after >> lane & 1) - 1
            count += np.uint64(1)
            mask = without_lowest_bit(mask)
    add_rows(rows, scratch.nodes[:count], scratch.signs[:count], field)
