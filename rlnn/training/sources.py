"""Where training's graphs come from: a family, a data set on disk, a mix, or objects in memory."""

import itertools
import math
import os
import warnings
from collections.abc import Callable, Mapping
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from rlnn.base.errors import InputError, InputWarning, require_choice
from rlnn.formats.constrained.random_formulas import FAMILY, random_formula
from rlnn.formats.folders import is_data_set, load_split
from rlnn.formats.for_problems import read_input, reads_graphs
from rlnn.formats.random_cities import city_family
from rlnn.graphs.datasets import LazyGraphs, share_of
from rlnn.graphs.generators import FAMILIES, SPLITS
from rlnn.graphs.graph import Graph
from rlnn.problems import PROBLEMS, Problem
from rlnn.problems.instances import Instance
from rlnn.problems.max_cut import MaxCut


class MixedKey(NamedTuple):
    """The key of a graph in a mix of sources."""

    source: str
    number: int


def is_mix(source: Any) -> bool:
    """Whether it is a list of families and data sets, and not a list of single graphs or files."""
    if not isinstance(source, list | tuple):
        return False
    names = [item for item in source if isinstance(item, str | os.PathLike)]
    names = [name for _, name in map(_posed, names)]
    return any(name in FAMILIES or _generator(name) or is_data_set(name) for name in names)


def source_names(graphs: LazyGraphs) -> list[str | None]:
    """The source of each graph of a mix. Any other graph has None."""
    return [key.source if isinstance(key, MixedKey) else None for key in graphs.keys]


def check_source(source: Any) -> None:
    """Refuse an unusable `data.source` before training starts."""
    if is_mix(source):
        for part in source:
            if not isinstance(part, str | os.PathLike):
                raise InputError("data.source cannot mix families or folders with single graphs")
            check_source(part)
    elif isinstance(source, str | os.PathLike):
        if not _generator(source):
            load_split(_posed(source)[1], "train", 0)
    elif isinstance(source, Mapping):
        for split, graphs in source.items():
            require_choice("split", split, SPLITS)
            _require_list(graphs)
    else:
        _require_list(source)
        if len(source) < len(SPLITS):
            message = "so few graphs cannot be split, so training, validation and test share them"
            warnings.warn(message, InputWarning, stacklevel=3)


def load_graphs(source: Any, split: str, count: int, seed: int, kind: type[Problem]) -> LazyGraphs:
    """The first `count` graphs of a split. Each is read or converted when it is asked for."""
    if is_mix(source):
        each = math.ceil(count / len(source))
        parts = {os.fspath(part): load_graphs(part, split, each, seed, kind) for part in source}
        turns = itertools.product(range(each), map(os.fspath, source))
        keys = [MixedKey(name, number) for number, name in turns if number < len(parts[name])]
        return LazyGraphs(keys, lambda key: parts[key.source][key.number])
    if isinstance(source, str) and (problem := _posed(source)[0]):
        if not kind.quadratic:
            raise InputError(f"the source {source} gives QUBOs, so model.problem must be qubo")
        posed = load_graphs(_posed(source)[1], split, count, seed, problem)
        return LazyGraphs(posed.keys, lambda key: _as_qubo(problem(posed.load(key))))
    if generator := _generator(source):
        generate = partial(generator, seed, SPLITS.index(split))
        return LazyGraphs(range(count), lambda number: read_input(kind, generate(number)))
    if isinstance(source, str | os.PathLike):
        graphs = load_split(source, split, count, seed, kind.quadratic)
        if reads_graphs(kind) and (source in FAMILIES or not kind.keeps_direction):
            return graphs
        if source in FAMILIES:
            raise InputError(f"{source} is a family of graphs, which {kind.name} does not read")
        return LazyGraphs(graphs.keys, partial(read_input, kind))
    if isinstance(source, Mapping):
        items = source.get(split, [])
        places = list(range(len(items)))
    else:
        items, places = source, _places(len(source), split)

    def load(place: int) -> Graph:
        try:
            return read_input(kind, items[place])
        except InputError as error:
            raise InputError(f"item {place} of the graphs: {error}") from None

    return LazyGraphs(places[:count], load)


def _generator(source: Any) -> Callable[..., Instance] | None:
    """The generator of a family of instances that are not graphs."""
    if not isinstance(source, str):
        return None
    return random_formula if source == FAMILY else city_family(source)


def _posed(source: Any) -> tuple[type[Problem] | None, Any]:
    """Split a source such as `mis:rb-small` into its problem and the source of its graphs."""
    name, colon, rest = str(source).partition(":")
    return (PROBLEMS[name], rest) if colon and name in PROBLEMS else (None, source)


def _as_qubo(problem: Problem) -> Graph:
    energy, coupling = problem.energy, problem.energy.coupling
    if energy.uniform:
        coupling = sparse.csr_array(
            coupling.toarray() + energy.uniform * (1 - np.eye(energy.nodes))
        )
    return Graph(coupling, energy.linear, problem.graph.labels)


def _places(count: int, split: str) -> list[int]:
    """Split a list into train, validation and test, after a shuffle with a fixed seed."""
    # RandomState is the only generator whose stream NumPy keeps the same in every version.
    order = np.random.RandomState(0).permutation(count).tolist()
    return order if count < len(SPLITS) else share_of(order, split)


def _require_list(graphs: Any) -> None:
    indexed = hasattr(graphs, "__getitem__") and hasattr(graphs, "__len__")
    is_one_graph = any(
        hasattr(graphs, mark) for mark in ("edges", "edge_items", "tocoo", "columns")
    )
    if not indexed or is_one_graph or isinstance(graphs, str) or getattr(graphs, "ndim", 3) != 3:
        raise InputError(
            "data.source must be a family, a folder, a list of graphs, a PyG dataset, or a dict of "
            f"such lists by split; not a {type(graphs).__name__}"
        )
    if not len(graphs):
        raise InputError("data.source has no graphs")


def require_all_splits(source: Any) -> None:
    """Refuse a source that lacks training, validation or test graphs."""
    if source is None:
        raise InputError("name the folder of your instances with --data.source")
    check_source(source)
    for split in "train", "validation", "test":  # this only counts, so any problem will do
        if not len(load_graphs(source, split, 1, 0, MaxCut)):
            raise InputError(f"data.source has no {split} graphs")
