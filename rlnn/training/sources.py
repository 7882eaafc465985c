"""Where training's graphs come from: a family, a data set on disk, or objects in memory."""

import os
import warnings
from collections.abc import Mapping
from functools import partial
from typing import Any

import numpy as np

from rlnn.base.errors import InputError, InputWarning, require_choice
from rlnn.formats.constrained.random_formulas import FAMILY, random_formula
from rlnn.formats.folders import load_split
from rlnn.formats.for_problems import read_input, reads_graphs
from rlnn.graphs.datasets import LazyGraphs, share_of
from rlnn.graphs.generators import FAMILIES, SPLITS
from rlnn.graphs.graph import Graph
from rlnn.problems import Problem


def check_source(source: Any) -> None:
    """Refuse an unusable `data.source` before training starts."""
    if isinstance(source, str | os.PathLike):
        if source != FAMILY:
            load_split(source, "train", 0)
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
    if isinstance(source, str) and source == FAMILY:
        formula = partial(random_formula, seed, SPLITS.index(split))
        return LazyGraphs(range(count), lambda number: read_input(kind, formula(number)))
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
