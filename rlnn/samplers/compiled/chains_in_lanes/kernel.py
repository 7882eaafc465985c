"""The paper's Algorithm 1 with a chain to a lane, for sparse energies in whole numbers.

When a third of all nodes flip in each step, as in the paper's max cut runs, it is cheaper to sum
every gradient afresh for 64 chains at once than to follow each chain's flips. No chance is worked
out: a node flips if its Δ, with 2τ times logistic noise, reaches the threshold.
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

# In int16: the largest temperature and the largest Δ, and the most nodes to count.
HOTTEST, STEEPEST, MOST_NODES = 500, 2**14 - 1, 2**15 - 1
INT8_MAX = 2**7 - 1
# The noise of so many nodes is on its way from the cache.
FETCHED_AHEAD = 6


class WholeEnergy(NamedTuple):
    """In int16. `biases` holds 2∇H at x = ½, which is 0 in a cut.

    `starts` counts in pairs of arcs, which halves the steps of their loop, and `targets` in lanes.
    """

    linear: np.ndarray
    biases: np.ndarray
    starts: np.ndarray
    targets: np.ndarray
    values: np.ndarray
    linear_sum: int


class Tier(NamedTuple):
    """Nodes whose Δ fit one type. Most fit int8, which takes half the instructions of int16."""

    #: By degree, an order in which the CPU foresees each row's length.
    nodes: np.ndarray
    #: A thread's own space for their Δ, and a bound on those.
    drops: np.ndarray
    steepest: int


class Groups(NamedTuple):
    """A row for each group of up to 64 chains."""

    keys: np.ndarray
    #: A bit for each lane that holds a chain.
    in_use: np.ndarray
    #: 64 bytes for each node. A one is −1, so that `&` multiplies by it.
    states: np.ndarray
    #: The last Δ_(d), and how far from it the next is sought first.
    thresholds: np.ndarray
    drifts: np.ndarray
    #: A bit mask for each node.
    best_states: np.ndarray
    best_energies: np.ndarray


class Heat(NamedTuple):
    """Noise in units of Δ is (noise + `lean`) × `share` / 2¹⁶, halved so many times."""

    lean: int
    share: int
    halvings: int


@lean_kernel
def advance(
    energy: WholeEnergy,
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
    """Take a step at each temperature. `lowest` gets the least H before each, and at the end."""
    light, heavy = tiers
    while True:
        group, is_claimed = claim(cursor, len(groups.keys), 1)
        if not is_claimed:
            return
        x = groups.states[group]
        for step in range(len(temperatures) + 1):
            sums = _measure(energy, light, x) + _measure(energy, heavy, x) + energy.linear_sum
            values = where(stored(groups.in_use[group]), convert(sums, np.float32) / 4, np.inf)
            lowest[step] = min(lowest[step], smallest(values))
            _keep_best(values, x, groups.best_energies[group], groups.best_states[group])
            if step == len(temperatures):
                break
            thresholds = _next_thresholds(light, heavy, flips, groups, group)
            heat = _heat(temperatures[step], epsilon)
            key = random_bits(groups.keys[group], first_step + step)
            _flip(light, thresholds, heat, noise, key, x)
            _flip(heavy, thresholds, heat, noise, random_bits(key, 0), x)


@inline
def _measure(energy: WholeEnergy, tier: Tier, x: np.ndarray) -> Vector:
    """Fill in Δ, and return these nodes' part of 4H − Σh, which is ΣΔ + `biases`·x."""
    total, batch = repeat(np.int32(0)), INT16_MAX // tier.steepest
    for first in range(0, len(tier.nodes), batch):
        part = repeat(np.int16(0))
        for place in range(first, min(first + batch, len(tier.nodes))):
            node = tier.nodes[np.uint32(place)]
            gradient = like(load(tier.drops, 0), energy.linear[node])
            for pair in range(energy.starts[node], energy.starts[node + np.uint32(1)]):
                stay_rolled()
                gradient += _pull(energy, 2 * pair, x, gradient)
                gradient += _pull(energy, 2 * pair + 1, x, gradient)
            own = load(x, node * WIDTH)
            drop = like(gradient, own) - (gradient ^ own)  # ∇H for a one, and else −∇H
            store(tier.drops, place * WIDTH, drop)
            part += drop
            if energy.biases[node]:
                total += repeat(energy.biases[node]) & own
        total += part
    return total


@inline
def _pull(energy: WholeEnergy, arc: int, x: np.ndarray, gradient: Vector) -> Vector:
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
    """Δ_(d), sought near each lane's last. The window widens until it holds them all."""
    found, drift = load(groups.thresholds[group], 0), groups.drifts[group]
    while True:
        last = found
        low, high = maximum(last - drift, -STEEPEST), minimum(last + (drift - 1), STEEPEST)
        found = _dth_largest(light, heavy, d, low, high)
        moves = maximum(found - last + 1, last - found)
        if not (moves == drift) & groups.in_use[group]:
            break
        drift = min(2 * drift, STEEPEST)
    is_wide = drift > 2 and not (moves > (drift >> 1) - 1) & groups.in_use[group]
    groups.drifts[group] = drift >> is_wide
    store(groups.thresholds[group], 0, found)
    return found


@inline
def _dth_largest(light: Tier, heavy: Tier, d: int, low: Vector, high: Vector) -> Vector:
    """Bisects for the largest number in each lane's range that d of its drops reach."""
    while low < high:
        trial = low + ((high - low + 1) >> 1)
        below = _count_below(light, trial) + _count_below(heavy, trial)
        reached = below <= len(light.nodes) + len(heavy.nodes) - d
        low, high = where(reached, trial, low), where(reached, high, maximum(trial - 1, low))
    return low


@inline
def _count_below(tier: Tier, trial: Vector) -> Vector:
    below, size = repeat(np.int16(0)), len(tier.nodes) * WIDTH
    bar = narrowed(trial, tier.drops)
    for first in range(0, size, INT8_MAX * WIDTH):
        part = like(bar, 0)
        for start in range(first, min(first + INT8_MAX * WIDTH, size), WIDTH):
            part = where(load(tier.drops, start) < bar, part + 1, part)
        below += part
    return below


@inline
def _heat(temperature: float, epsilon: float) -> Heat:
    share, halvings = 2 * temperature / PARTS * 2**16, 0
    while share < 2**14 - 1 and halvings < 15:
        share, halvings = 2 * share, halvings + 1
    lean = min(epsilon / (2 * temperature), 4) * PARTS
    return Heat(int(lean + 0.5), math.ceil(share), halvings)


@inline
def _flip(
    tier: Tier, thresholds: Vector, heat: Heat, noise: np.ndarray, key: int, x: np.ndarray
) -> None:
    ahead = key
    for _ in range(FETCHED_AHEAD):
        ahead = fetch_noise(noise, ahead)
    for place in range(len(tier.nodes)):
        node, ahead = tier.nodes[place], fetch_noise(noise, ahead)
        key, draws = next_noise(noise, key)
        if heat.lean:
            draws += heat.lean
        allowance = halved(share_of(draws, heat.share), heat.halvings)
        bar = narrowed(clipped_difference(thresholds - 1, allowance), tier.drops)
        flipped = where(load(tier.drops, place * WIDTH) > bar, repeat(np.int8(-1)), 0)
        store(x, node * WIDTH, load(x, node * WIDTH) ^ flipped)
