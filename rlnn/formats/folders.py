"""A folder as a data set: which of its files are graphs, and how they are split."""

import functools
import hashlib
import os
import re
from pathlib import Path

from rlnn.base.errors import InputError, require_choice, require_count
from rlnn.formats.inputs import as_graph
from rlnn.graphs.datasets import LazyGraphs, family_split
from rlnn.graphs.generators import FAMILIES, SPLITS

# What lies beside the graphs in a data set's folder.
_NOT_A_GRAPH = re.compile(
    r"^[._~]|^(readme|licen[cs]e|copying|makefile)\b|^(thumbs\.db|desktop\.ini)$"
    r"|\.(md|rst|html?|pdf|png|jpe?g|svg|json|ya?ml|toml|py|sh|ipynb|log|lock|sol|result|bak)$",
    re.IGNORECASE,
)


def graph_files(folder: str | os.PathLike[str]) -> list[Path]:
    """The files directly in `folder`, in natural order, but for hidden ones, notes and the like."""
    try:
        files = [path for path in Path(folder).iterdir() if not path.is_dir()]
    except OSError as error:
        raise InputError(f"{folder}: {error.strerror}") from None
    graphs = [path for path in files if not _NOT_A_GRAPH.search(path.name)]
    if not graphs:
        splits = [split for name in SPLITS if (split := Path(folder, name)).is_dir()]
        hint = f"; give one of its splits, such as {splits[-1]}" if splits else ""
        raise InputError(f"{folder}: there are no graph files in this folder{hint}")
    return sorted(graphs, key=lambda path: (_natural(path.name), path.name))


def load_split(
    source: str | os.PathLike[str],
    split: str,
    count: int | None,
    seed: int = 0,
    quadratic: bool = False,
) -> LazyGraphs:
    """The first `count` graphs of a split. `source` is a family's name or a folder.

    A folder gives all that it has if that is fewer, or if `count` is None. Its split does not
    depend on `seed`, so that no run trains on another run's test graphs.
    """
    require_choice("split", split, SPLITS)
    if count is not None or source in FAMILIES:
        require_count(f"the number of {split} graphs", count, least=0)
    if source in FAMILIES:
        return family_split(str(source), split, count or 0, seed)
    if not Path(source).is_dir():
        raise InputError(
            f"the source {source} is neither a folder nor one of {', '.join(FAMILIES)}"
        )
    files = [] if count == 0 else _split_files(Path(source), split)[:count]
    return LazyGraphs(files, functools.partial(as_graph, quadratic=quadratic))


def mixing_key(name: str) -> str:
    """Orders files for a split, since names that sort together tend to be graphs of one kind."""
    return hashlib.sha256(os.fsencode(name)).hexdigest()


def _split_files(folder: Path, split: str) -> list[Path]:
    if any((folder / name).is_dir() for name in SPLITS):
        return graph_files(folder / split)
    files = sorted(graph_files(folder), key=lambda file: mixing_key(file.name))
    if len(files) < len(SPLITS):
        raise InputError(
            f"{folder} needs a graph each for {', '.join(SPLITS)}; it has {len(files)}"
        )
    tenth = max(1, len(files) // 10)
    shares = files[2 * tenth :], files[tenth : 2 * tenth], files[:tenth]
    return shares[SPLITS.index(split)]


def _natural(name: str) -> str:
    """A key by which G2 comes before G10."""
    return re.sub(r"\d+", lambda digits: digits[0].zfill(20), name)
