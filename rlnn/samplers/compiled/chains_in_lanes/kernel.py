"""The paper's Algorithm 1 with one chain in each lane, for sparse energies with integer weights.

When a third of all nodes flip in each step, as in the paper's max cut runs, recomputing the
gradients of 64 chains at once is faster than updating each chain's. No probability is computed:
a node flips if its Δ plus 2τ times logistic noise reaches the threshold.
"""

import math
from typing import NamedTuple

import numpy as np

from rlnn.energies.packed.rows import INT16_MAX
from rlnn.samplers.compiled.noise import PARTS, fetch_noise, next_noise
from rlnn.simd.compiling import inline, lean_kernel
from rlnn.simd.lanes import (
    Vector,
    clipped_difference,
    convert,
    halved,
    like,
    load,
    maximum,
    minimum,
    narrowed,
    repeat,
    share_of,
    smallest,
    store,
    stored,
    where,
)
from rlnn.simd.loops import claim, stay_rolled
from rlnn.simd.numerics import random_bits
from rlnn.simd.vector_type import WIDTH

# The limits that int16 sets on the temperature, on Δ and on the number of nodes.
HOTTEST, STEEPEST, MOST_NODES = 500, 2**14 - 1, 2**15 - 1
INT8_MAX = 2**7 - 1
# Noise is prefetched this many nodes ahead.
FETCHED_AHEAD = 6


class IntegerEnergy(NamedTuple):
    """The energy in int16, with its coupling as sparse rows. `biases` is 2∇H at x = ½, 0 in a cut.

    `starts` counts pairs of arcs, which halves their loop. `targets` holds each neighbour × 64.
    """

    linear: np.ndarray
    biases: np.ndarray
    starts: np.ndarray
    targets: np.ndarray
    values: np.ndarray
    linear_sum: int


class Tier(NamedTuple):
    """Nodes whose Δ fit one type. Most fit int8, which takes half the instructions of int16."""

    #: Sorted by degree, so that the CPU predicts each row's length.
    nodes: np.ndarray
    #: One thread's array for their Δ, and the largest possible |Δ|.
    drops: np.ndarray
    steepest: int


class Groups(NamedTuple):
    """A row for each group of up to 64 chains."""

    keys: np.ndarray
    #: A bit for each lane that holds a chain.
    in_use: np.ndarray
    #: 64 bytes for each node. A one is −1, so that `&` multiplies by it.
    states: np.ndarray
    #: The last Δ_(d), and the radius around it in which the search for the next one starts.
    thresholds: np.ndarray
    radii: np.ndarray
    #: A bit mask for each node.
    best_states: np.ndarray
    best_energies: np.ndarray


class Scale(NamedTuple):
    """Converts a draw to units of Δ: (draw + shift) × share / 2^(16 + halvings)."""

    shift: int
    share: int
    halvings: int


@lean_kernel
def advance(
    energy: IntegerEnergy,
    flips: int,
    epsilon: float,
    groups: Groups,
    tiers: tuple[Tier, Tier],
    noise: np.ndarray,
    first_step: int,
    temperatures: np.ndarray,
    lowest: np.ndarray,
    cursor: np.ndarray,
) -> None:
    """Take a step at each temperature. `layout.Advance` describes the last four arguments."""
    light, heavy = tiers
    while True:
        group, is_claimed = claim(cursor, len(groups.keys), 1)
        if not is_claimed:
            return
        x = groups.states[group]
        for step in range(len(temperatures) + 1):
            sums = _find_drops(energy, light, x) + _find_drops(energy, heavy, x) + energy.linear_sum
            values = where(stored(groups.in_use[group]), convert(sums, np.float32) / 4, np.inf)
            lowest[step] = min(lowest[step], smallest(values))
            _keep_best(values, x, groups.best_energies[group], groups.best_states[group])
            if step == len(temperatures):
                break
            thresholds = _next_thresholds(light, heavy, flips, groups, group)
            scale = _scale(temperatures[step], epsilon)
            key = random_bits(groups.keys[group], first_step + step)
            _flip(light, thresholds, scale, noise, key, x)
            _flip(heavy, thresholds, scale, noise, random_bits(key, 0), x)


@inline
def _find_drops(energy: IntegerEnergy, tier: Tier, x: np.ndarray) -> Vector:
    """Fill in Δ, and return these nodes' part of 4H − Σh, which is ΣΔ + `biases`·x."""
    total, batch = repeat(np.int32(0)), INT16_MAX // tier.steepest
    for first in range(0, len(tier.nodes), batch):
        part = repeat(np.int16(0))
        for place in range(first, min(first + batch, len(tier.nodes))):
            node = tier.nodes[np.uint32(place)]
            gradient = like(load(tier.drops, 0), energy.linear[node])
            for pair in range(energy.starts[node], energy.starts[node + np.uint32(1)]):
                stay_rolled()
                gradient += _arc_term(energy, 2 * pair, x, gradient)
                gradient += _arc_term(energy, 2 * pair + 1, x, gradient)
            own = load(x, node * WIDTH)
            drop = like(gradient, own) - (gradient ^ own)  # ∇H for a one, and else −∇H
            store(tier.drops, place * WIDTH, drop)
            part += drop
            if energy.biases[node]:
                total += repeat(energy.biases[node]) & own
        total += part
    return total


@inline
def _arc_term(energy: IntegerEnergy, arc: int, x: np.ndarray, gradient: Vector) -> Vector:
    place = np.uint64(arc)
    return like(gradient, energy.values[place]) & load(x, energy.targets[place])


@inline
def _keep_best(values: Vector, x: np.ndarray, best_energies: np.ndarray, best: np.ndarray) -> None:
    improved = values < load(best_energies, 0)
    if improved:
        store(best_energies, 0, minimum(values, load(best_energies, 0)))
        for node in range(len(best)):
            best[node] ^= (best[node] ^ (load(x, node * WIDTH) < 0)) & improved


@inline
def _next_thresholds(light: Tier, heavy: Tier, d: int, groups: Groups, group: int) -> Vector:
    """Find each lane's Δ_(d) near its last one, widening the window until it holds them all."""
    found, radius = load(groups.thresholds[group], 0), groups.radii[group]
    while True:
        last = found
        low, high = maximum(last - radius, -STEEPEST), minimum(last + (radius - 1), STEEPEST)
        found = _dth_largest(light, heavy, d, low, high)
        moves = maximum(found - last + 1, last - found)
        if not (moves == radius) & groups.in_use[group]:
            break
        radius = min(2 * radius, STEEPEST)
    is_wide = radius > 2 and not (moves > (radius >> 1) - 1) & groups.in_use[group]
    groups.radii[group] = radius >> is_wide
    store(groups.thresholds[group], 0, found)
    return found


@inline
def _dth_largest(light: Tier, heavy: Tier, d: int, low: Vector, high: Vector) -> Vector:
    """In each lane, bisect for the largest number from `low` to `high` that d drops reach."""
    while low < high:
        trial = low + ((high - low + 1) >> 1)
        below = _count_below(light, trial) + _count_below(heavy, trial)
        reached = below <= len(light.nodes) + len(heavy.nodes) - d
        low, high = where(reached, trial, low), where(reached, high, maximum(trial - 1, low))
    return low


@inline
def _count_below(tier: Tier, trial: Vector) -> Vector:
    below, size = repeat(np.int16(0)), len(tier.nodes) * WIDTH
    cutoff = narrowed(trial, tier.drops)
    for first in range(0, size, INT8_MAX * WIDTH):
        part = like(cutoff, 0)
        for start in range(first, min(first + INT8_MAX * WIDTH, size), WIDTH):
            part = where(load(tier.drops, start) < cutoff, part + 1, part)
        below += part
    return below


@inline
def _scale(temperature: float, epsilon: float) -> Scale:
    share, halvings = 2 * temperature / PARTS * 2**16, 0
    while share < 2**14 - 1 and halvings < 15:
        share, halvings = 2 * share, halvings + 1
    shift = min(epsilon / (2 * temperature), 4) * PARTS
    return Scale(int(shift + 0.5), math.ceil(share), halvings)


@inline
def _flip(
    tier: Tier, thresholds: Vector, scale: Scale, noise: np.ndarray, key: int, x: np.ndarray
) -> None:
    ahead = key
    for _ in range(FETCHED_AHEAD):
        ahead = fetch_noise(noise, ahead)
    for place in range(len(tier.nodes)):
        node, ahead = tier.nodes[place], fetch_noise(noise, ahead)
        key, draws = next_noise(noise, key)
        if scale.shift:
            draws += scale.shift
        allowance = halved(share_of(draws, scale.share), scale.halvings)
        cutoff = narrowed(clipped_difference(thresholds - 1, allowance), tier.drops)
        flipped = where(load(tier.drops, place * WIDTH) > cutoff, repeat(np.int8(-1)), 0)
        store(x, node * WIDTH, load(x, node * WIDTH) ^ flipped)
