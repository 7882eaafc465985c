"""Moves that recolour one node, with a table of each node's neighbours in each colour."""

from typing import NamedTuple

import numpy as np

from rlnn.searches.tools import Record, accepts, any_member, below, exclude, include, keep_if_lower
from rlnn.simd.compiling import inline, kernel, lean_kernel

# A tabu step looks at no more of the nodes in conflict than this.
MOST_CANDIDATES = 128
TENURE_SPREAD, TENURE_PER_CONFLICT = 10, 0.6


class Walk(NamedTuple):
    starts: np.ndarray
    targets: np.ndarray
    is_free: np.ndarray
    colors: np.ndarray
    neighbours: np.ndarray
    #: The step until which a node may not return to a colour.
    barred: np.ndarray
    #: The free nodes that are in conflict.
    troubled: np.ndarray
    record: Record
    stream: np.ndarray


@lean_kernel
def begin(walk: Walk) -> None:
    """Fill the table. A node without a colour takes the one that the fewest neighbours have."""
    colors, neighbours = walk.colors, walk.neighbours
    for is_coloured in (True, False):
        for node in range(len(colors)):
            if (colors[node] >= 0) != is_coloured:
                continue
            if not is_coloured:
                colors[node] = below(walk.stream, neighbours.shape[1])
                for color in range(neighbours.shape[1]):
                    if neighbours[node, color] < neighbours[node, colors[node]]:
                        colors[node] = color
            for arc in range(walk.starts[node], walk.starts[node + 1]):
                neighbours[walk.targets[arc], colors[node]] += 1
    for node in range(len(colors)):
        walk.record.costs[0] += neighbours[node, colors[node]] / 2
        include(walk.record.changed, node)
        if neighbours[node, colors[node]] and walk.is_free[node]:
            include(walk.troubled, node)
    keep_if_lower(walk.record, colors)


@lean_kernel
def search_with_tabu(walk: Walk, first_step: int, steps: int) -> None:
    """Hertz and de Werra's TabuCol: the best move that does not undo a recent one."""
    neighbours, barred, troubled = walk.neighbours, walk.barred, walk.troubled
    for step in range(first_step, first_step + steps):
        if not troubled[0]:
            return
        to_record = walk.record.costs[1] - walk.record.costs[0]
        lowest, ties, chosen, new = 1 << 30, 0, -1, -1
        for place in range(min(troubled[0], MOST_CANDIDATES)):
            node = troubled[1 + place]
            if troubled[0] > MOST_CANDIDATES:
                node = any_member(troubled, walk.stream)
            old = walk.colors[node]
            now = neighbours[node, old]
            for color in range(neighbours.shape[1]):
                rise = neighbours[np.uint32(node), color] - now
                if rise <= lowest and color != old:
                    if barred[node, color] > step and rise >= to_record:
                        continue
                    lowest, ties = rise, 1 if rise < lowest else ties + 1
                    if ties == 1 or not below(walk.stream, ties):
                        chosen, new = node, color
        if chosen >= 0:
            tenure = below(walk.stream, TENURE_SPREAD) + int(TENURE_PER_CONFLICT * troubled[0])
            barred[chosen, walk.colors[chosen]] = step + 1 + tenure
            _recolor(walk, chosen, new)


@lean_kernel
def anneal(walk: Walk, temperatures: np.ndarray, tries: int) -> None:
    """Nodes that are in no conflict move too, which makes room for the others."""
    nodes, count = walk.neighbours.shape
    for temperature in temperatures:
        for _ in range(tries):
            node, color = below(walk.stream, nodes), below(walk.stream, count)
            rise = walk.neighbours[node, color] - walk.neighbours[node, walk.colors[node]]
            is_move = color != walk.colors[node] and walk.is_free[node]
            if is_move and accepts(walk.stream, rise, temperature):
                _recolor(walk, node, color)


@kernel
def cross(first: np.ndarray, second: np.ndarray, count: int) -> np.ndarray:
    """The parents take turns to pass on their largest class of nodes that have no colour yet."""
    child = np.full(len(first), -1, np.int32)
    sizes = np.zeros((2, count), np.int32)
    for node in range(len(child)):
        sizes[0, first[node]] += 1
        sizes[1, second[node]] += 1
    for color in range(count):
        parent, largest = second if color % 2 else first, 0
        for other in range(count):
            if sizes[color % 2, other] > sizes[color % 2, largest]:
                largest = other
        for node in range(len(child)):
            if child[node] < 0 and parent[node] == largest:
                child[node] = color
                sizes[0, first[node]] -= 1
                sizes[1, second[node]] -= 1
    return child


@inline
def _recolor(walk: Walk, node: int, new: int) -> None:
    colors, neighbours, old = walk.colors, walk.neighbours, walk.colors[node]
    walk.record.costs[0] += neighbours[node, new] - neighbours[node, old]
    colors[node] = new
    for arc in range(np.uint32(walk.starts[node]), np.uint32(walk.starts[node + 1])):
        other = np.uint32(walk.targets[arc])
        neighbours[other, np.uint32(old)] -= 1
        neighbours[other, np.uint32(new)] += 1
        if colors[other] == old and not neighbours[other, old]:
            exclude(walk.troubled, other)
        elif colors[other] == new and walk.is_free[other]:
            include(walk.troubled, other)
    if neighbours[node, new]:
        include(walk.troubled, node)
    else:
        exclude(walk.troubled, node)
    include(walk.record.changed, node)
    keep_if_lower(walk.record, colors)
