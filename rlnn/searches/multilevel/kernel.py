"""Merging nodes into a coarser graph, and annealing the boundary between the parts."""

from typing import NamedTuple

import numpy as np

from rlnn.searches.tools import (
    Record,
    accepts,
    any_member,
    below,
    exclude,
    include,
    keep_if_lower,
    uniform,
)
from rlnn.simd.compiling import inline, kernel, lean_kernel

# One try in this many is on any node, since the boundary alone cannot move a separate component.
ANY_NODE = 16
# Nodes are matched in a random order within runs of this length, which keeps memory access local.
SHUFFLED = 4096


class Level(NamedTuple):
    """A graph whose edges cost their weight if they are cut."""

    starts: np.ndarray
    targets: np.ndarray
    weights: np.ndarray
    loads: np.ndarray


class Walk(NamedTuple):
    parts: np.ndarray
    is_free: np.ndarray
    #: Each part's load less its limit.
    overloads: np.ndarray
    #: For each node, the weight of its edges inside its part less that of the others.
    holds: np.ndarray
    #: For each node, how many of its neighbours are in other parts.
    strangers: np.ndarray
    boundary: np.ndarray
    record: Record
    stream: np.ndarray


@kernel
def match(level: Level, groups: np.ndarray, heaviest: float, stream: np.ndarray) -> np.ndarray:
    """Heavy-edge matching within groups. Returns each node's mate, or the node itself."""
    starts, targets, weights, loads = level
    mates, order = np.full(len(loads), -1, np.int32), np.empty(len(loads), np.int32)
    for last in range(len(loads)):
        place = last - below(stream, last % SHUFFLED + 1)
        order[last], order[place] = order[place], last
    # Nodes that find no mate pair up with each other if they share a neighbour, or have none.
    waiting = np.full(len(loads) + 1, -1, np.int32)
    for node in order:
        if mates[node] >= 0:
            continue
        mate, highest = node, 0.0
        for arc in range(starts[node], starts[node + 1]):
            other = targets[arc]
            fits = loads[node] + loads[other] <= heaviest and groups[other] == groups[node]
            if mates[other] < 0 and fits:
                rating = weights[arc] * abs(weights[arc]) / (loads[other] + 1e-9 * heaviest)
                rating *= 1 + uniform(stream) / 2
                if rating > highest:
                    mate, highest = other, rating
        if mate == node and starts[node + 1] - starts[node] <= 2:
            hub = targets[starts[node]] if starts[node + 1] > starts[node] else len(loads)
            other, waiting[hub] = waiting[hub], node
            if other >= 0 and groups[other] == groups[node]:  # noqa: SIM102
                if loads[node] + loads[other] <= heaviest:
                    mate, waiting[hub] = other, -1
        mates[node], mates[mate] = mate, node
    return mates


@lean_kernel
def contract(
    level: Level, mates: np.ndarray, merged: np.ndarray, coarse: Level, places: np.ndarray
) -> None:
    """Fill `coarse`, in which node i is `merged[i]`. `places` holds −1 for each of its nodes."""
    arcs = 0
    for first in range(len(mates)):
        if mates[first] < first:
            continue
        new, node = merged[first], first
        for _ in range(1 if mates[first] == first else 2):
            coarse.loads[new] += level.loads[node]
            for arc in range(level.starts[node], level.starts[node + 1]):
                other = merged[level.targets[arc]]
                if other != new:
                    if places[other] < coarse.starts[new]:
                        places[other], coarse.targets[arcs], coarse.weights[arcs] = arcs, other, 0
                        arcs += 1
                    coarse.weights[places[other]] += level.weights[arc]
            node = mates[first]
        coarse.starts[new + 1] = arcs


@lean_kernel
def begin(level: Level, walk: Walk) -> None:
    for node in range(len(walk.parts)):
        walk.overloads[walk.parts[node]] += level.loads[node]
        for arc in range(level.starts[node], level.starts[node + 1]):
            if walk.parts[level.targets[arc]] == walk.parts[node]:
                walk.holds[node] += level.weights[arc]
            else:
                walk.holds[node] -= level.weights[arc]
                walk.strangers[node] += 1
                walk.record.costs[0] += level.weights[arc] / 2
                include(walk.boundary, node)


@lean_kernel
def anneal(
    level: Level, walk: Walk, temperatures: np.ndarray, stiffnesses: np.ndarray, slack: float
) -> None:
    """A sweep of the boundary at each temperature. An overload costs its square times a stiffness.

    A state counts for the record if no overload is above `slack`.
    """
    parts, overloads, stream = walk.parts, walk.overloads, walk.stream
    overfull = 0
    for overload in overloads:
        overfull += overload > slack
    if not overfull:
        keep_if_lower(walk.record, parts)
    for sweep in range(len(temperatures)):
        for attempt in range(walk.boundary[0] + ANY_NODE):
            is_any = attempt % ANY_NODE == 0 or not walk.boundary[0]
            node = below(stream, len(parts)) if is_any else any_member(walk.boundary, stream)
            old, load = parts[node], level.loads[node]
            new, rise = 1 - old, walk.holds[node]
            if len(overloads) > 2:
                new, rise = _move_among_many(level, walk, node, is_any)
            strain = _square(overloads[new] + load) - _square(overloads[new])
            strain += _square(overloads[old] - load) - _square(overloads[old])
            total = rise + stiffnesses[sweep] * strain
            if new != old and walk.is_free[node] and accepts(stream, total, temperatures[sweep]):
                for part, change in ((np.int64(old), -load), (np.int64(new), load)):
                    overfull += int(overloads[part] + change > slack) - int(overloads[part] > slack)
                    overloads[part] += change
                walk.record.costs[0] += rise
                _move(level, walk, node, new)
                if not overfull:
                    keep_if_lower(walk.record, parts)


@inline
def _square(overload: float) -> float:
    return max(overload, 0.0) * overload


@inline
def _move_among_many(level: Level, walk: Walk, node: int, is_any: bool) -> tuple[int, float]:
    """A random neighbour's part, or any part, and how far the cut would rise."""
    first, last, old = level.starts[node], level.starts[node + 1], walk.parts[node]
    if is_any:
        new = below(walk.stream, len(walk.overloads))
    else:
        arc = first + below(walk.stream, last - first)
        while walk.parts[level.targets[arc]] == old:
            arc = arc + 1 if arc + 1 < last else first
        new = walk.parts[level.targets[arc]]
    rise = 0.0
    for arc in range(first, last):
        part = walk.parts[level.targets[arc]]
        rise += level.weights[arc] * (int(part == old) - int(part == new))
    return new, rise


@inline
def _move(level: Level, walk: Walk, node: int, new: int) -> None:
    old, walk.parts[node] = walk.parts[node], new
    include(walk.record.changed, node)
    for arc in range(level.starts[node], level.starts[node + 1]):
        other = level.targets[arc]
        parted = int(walk.parts[other] == old) - int(walk.parts[other] == new)
        for end in (np.int64(node), np.int64(other)):
            walk.holds[end] -= 2 * parted * level.weights[arc]
            walk.strangers[end] += parted
        if walk.strangers[other]:
            include(walk.boundary, other)
        else:
            exclude(walk.boundary, other)
    if walk.strangers[node]:
        include(walk.boundary, node)
    else:
        exclude(walk.boundary, node)
