"""Random graphs: the paper's Model RB, Erdős–Rényi and Barabási–Albert, and weighted ones."""

import math
import zlib
from collections.abc import Callable
from functools import partial

import numpy as np

from rlnn.base.errors import require_choice, require_count
from rlnn.graphs.graph import Graph

SPLITS = ("train", "validation", "test")


def model_rb(rng: np.random.Generator, nodes: range, cliques: range, sizes: range) -> Graph:
    """Disjoint cliques joined by random constraints, at Xu and Li's satisfiability threshold."""
    count = size = 0
    while count * size not in nodes:
        count, size = _draw(rng, cliques), _draw(rng, sizes)
    tightness = rng.uniform(0.3, 1)
    constraints = max(0, int(-count * math.log(size) / math.log1p(-tightness) - 1))

    first = rng.integers(count, size=constraints)
    second = (first + rng.integers(1, count, size=constraints)) % count
    pairs, repeats = np.unique(first * count + second, return_counts=True)
    # A pair of cliques drawn again gets new node pairs only, so all its draws are one larger draw.
    ranks = rng.permuted(np.tile(np.arange(size**2), (len(pairs), 1)), axis=1)
    pair, cell = np.nonzero(ranks < repeats[:, None] * int(tightness * size**2))

    starts = np.arange(count)[:, None] * size
    inner_sources, inner_targets = np.triu_indices(size, 1)
    sources = np.append(starts + inner_sources, pairs[pair] // count * size + cell // size)
    targets = np.append(starts + inner_targets, pairs[pair] % count * size + cell % size)
    return Graph.from_edges(count * size, sources, targets)


def erdos_renyi(rng: np.random.Generator, nodes: range, probability: float) -> Graph:
    count = _draw(rng, nodes)
    pairs = math.comb(count, 2)
    chosen = rng.choice(pairs, rng.binomial(pairs, probability), replace=False, shuffle=False)
    row_starts = np.arange(count) * (np.arange(count) - 1) // 2
    sources = np.searchsorted(row_starts, chosen, side="right") - 1
    return Graph.from_edges(count, sources, chosen - row_starts[sources])


def barabasi_albert(rng: np.random.Generator, nodes: range, links: int) -> Graph:
    """Grown from a star: each new node links to `links` others, drawn by their degree."""
    count = _draw(rng, nodes)
    # A node stands in `ends` once for each of its edges, so a uniform draw goes by degree.
    ends = [end for leaf in range(1, links + 1) for end in (leaf, 0)]
    for node, draws in enumerate(rng.random((count - links - 1, links)).tolist(), links + 1):
        targets = {ends[int(draw * len(ends))] for draw in draws}
        while len(targets) < links:
            targets.add(ends[int(rng.random() * len(ends))])
        ends += [end for target in sorted(targets) for end in (node, target)]
    return Graph.from_edges(count, ends[::2], ends[1::2])


def any_density(rng: np.random.Generator, nodes: range) -> Graph:
    """Erdős–Rényi, with a density from 0.015 to 0.85 that is uniform in its logarithm."""
    return erdos_renyi(rng, nodes, math.exp(rng.uniform(math.log(0.015), math.log(0.85))))


def weighted(rng: np.random.Generator, nodes: range) -> Graph:
    """A graph of any density, with weights from 1 to 20 on its nodes and edges."""
    graph = any_density(rng, nodes)
    weights = rng.integers(1, 21, 2 * graph.edges), rng.integers(1, 21, graph.nodes)
    return Graph.from_edges(graph.nodes, *graph.arcs(), *weights)


def spin_glass(rng: np.random.Generator, nodes: range) -> Graph:
    """A torus or a graph of any density, whose weights are ±1 or normal."""
    if rng.random() < 0.5:
        grid = np.arange((side := math.isqrt(_draw(rng, nodes))) ** 2).reshape(side, side)
        neighbours = [np.roll(grid, 1, axis).ravel() for axis in (0, 1)]
        graph = Graph.from_edges(grid.size, np.tile(grid.ravel(), 2), np.concatenate(neighbours))
    else:
        graph = any_density(rng, nodes)
    on_edges, on_nodes = rng.normal(size=2 * graph.edges), rng.normal(size=graph.nodes)
    if rng.random() < 0.5:
        on_edges, on_nodes = np.sign(on_edges), np.sign(on_nodes)
    return Graph.from_edges(graph.nodes, *graph.arcs(), on_edges, on_nodes)


def _draw(rng: np.random.Generator, choices: range) -> int:
    return int(rng.integers(choices.start, choices.stop))


FAMILIES: dict[str, Callable[[np.random.Generator], Graph]] = {
    "rb-small": partial(model_rb, nodes=range(200, 301), cliques=range(20, 25), sizes=range(5, 12)),
    "rb-large": partial(
        model_rb, nodes=range(800, 1201), cliques=range(40, 55), sizes=range(20, 25)
    ),
    "er-small": partial(erdos_renyi, nodes=range(700, 801), probability=0.15),
    "er-large": partial(erdos_renyi, nodes=range(9000, 11001), probability=0.02),
    "ba-small": partial(barabasi_albert, nodes=range(200, 301), links=4),
    "ba-large": partial(barabasi_albert, nodes=range(800, 1201), links=4),
    "er-mixed": partial(any_density, nodes=range(150, 301)),
    "er-weighted": partial(weighted, nodes=range(150, 301)),
    "spin-glass": partial(spin_glass, nodes=range(150, 301)),
}


def generate(family: str, split: str, index: int, seed: int = 0) -> Graph:
    """Graph number `index` of a split. Every graph has a random stream of its own."""
    require_choice("graph family", family, FAMILIES)
    require_choice("split", split, SPLITS)
    require_count("seed", seed, least=0)
    stream = (zlib.crc32(family.encode()), SPLITS.index(split), index)
    return FAMILIES[family](np.random.default_rng(np.random.SeedSequence(seed, spawn_key=stream)))
