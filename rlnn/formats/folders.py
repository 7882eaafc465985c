"""Data sets on disk: a folder, or a file with one graph on each line."""

import functools
import hashlib
import os
import re
from pathlib import Path

from rlnn.base.errors import InputError, require_choice, require_count
from rlnn.formats import STANDARD_INPUT
from rlnn.formats.graph_lines import graph_names
from rlnn.formats.inputs import as_graph
from rlnn.graphs.datasets import LazyGraphs, family_split, share_of
from rlnn.graphs.generators import FAMILIES, SPLITS

# Files in a data set's folder that are not graphs.
_NOT_A_GRAPH = re.compile(
    r"^[._~]|^(readme|licen[cs]e|copying|makefile)\b|^(thumbs\.db|desktop\.ini)$"
    r"|\.(md|rst|html?|pdf|png|jpe?g|svg|json|ya?ml|toml|py|sh|ipynb|log|lock|sol|result|bak)$"
    r"|\.tour(\.gz)?$",
    re.IGNORECASE,
)


def graph_files(folder: str | os.PathLike[str]) -> list[Path]:
    """A data set's graphs in natural order. A folder's hidden files and notes are left out."""
    if lines := graph_names(Path(folder)):
        return lines
    try:
        files = [path for path in Path(folder).iterdir() if not path.is_dir()]
    except OSError as error:
        raise InputError(f"{folder}: {error.strerror}") from None
    graphs = [path for path in files if not _NOT_A_GRAPH.search(path.name)]
    if not graphs:
        splits = [split for name in SPLITS if (split := Path(folder, name)).is_dir()]
        hint = f"; give one of its splits, such as {splits[-1]}" if splits else ""
        raise InputError(f"{folder}: there are no graph files in this folder{hint}")
    graphs.sort(key=lambda path: (_natural(path.name), path.name))
    return [graph for file in graphs for graph in graph_names(file) or [file]]


def is_data_set(path: str | os.PathLike[str]) -> bool:
    return Path(path).is_dir() or bool(graph_names(Path(path)))


def expand(name: str) -> list[str]:
    """The graphs of a data set, or else just `name`."""
    has_several = name not in (STANDARD_INPUT, "") and is_data_set(name)
    return [str(path) for path in graph_files(name)] if has_several else [name]


def load_split(
    source: str | os.PathLike[str],
    split: str,
    count: int | None,
    seed: int = 0,
    quadratic: bool = False,
) -> LazyGraphs:
    """The first `count` graphs of a split. `source` is a family's name or a data set.

    A data set gives all that it has if that is fewer, or if `count` is None. Its split does not
    depend on `seed`, so that no run trains on another run's test graphs.
    """
    require_choice("split", split, SPLITS)
    if count is not None or source in FAMILIES:
        require_count(f"the number of {split} graphs", count, least=0)
    if source in FAMILIES:
        return family_split(str(source), split, count or 0, seed)
    if not is_data_set(source):
        raise InputError(
            f"the source {source} is neither a folder nor one of {', '.join(FAMILIES)}, "
            "nor a file with one graph on each line"
        )
    files = [] if count == 0 else _split_files(Path(source), split)[:count]
    return LazyGraphs(files, functools.partial(as_graph, quadratic=quadratic))


def mixing_key(name: str) -> str:
    """A sort key that shuffles names, since neighbouring files tend to hold similar graphs."""
    return hashlib.sha256(os.fsencode(name)).hexdigest()


def _split_files(folder: Path, split: str) -> list[Path]:
    if any((folder / name).is_dir() for name in SPLITS):
        return graph_files(folder / split)
    files = sorted(graph_files(folder), key=lambda file: mixing_key(file.name))
    if len(files) < len(SPLITS):
        raise InputError(
            f"{folder} needs a graph each for {', '.join(SPLITS)}; it has {len(files)}"
        )
    return share_of(files, split)


def _natural(name: str) -> str:
    """A key by which G2 comes before G10."""
    return re.sub(r"\d+", lambda digits: digits[0].zfill(20), name)
