"""Tells a file's format from its content, and from its name where the content leaves doubt."""

import re
from pathlib import PurePath

import numpy as np

from rlnn.base.errors import InputError
from rlnn.formats import gset, metis
from rlnn.formats.delimited import find_delimiter
from rlnn.formats.fields import is_number
from rlnn.formats.table import TITLE_ROWS, Table

# How much of a file's beginning is searched for a format's signature.
_HEAD = 1 << 20
_SIGNATURES = {
    "mtx": rb"^[ \t]*%+ ?matrixmarket",
    "graphml": rb"\A\s*<(\?xml|graphml|!--|!doctype\s+graphml)",
    "qubo": rb"^[ \t]*p[ \t]+qubo[ \t]+\S+[ \t]+\d",
    "dimacs": rb"^[ \t]*p[ \t]+([a-z]\S+[ \t]+\d+[ \t]+\d|(edges?|col)[ \t]+\d)",
    "gml": rb"^[ \t]*graph\s*\[",
}
_SUFFIXES = {
    "dimacs": ("clq", "col", "dimacs", "gr", "gph", "mis", "wclq"),
    "metis": ("metis", "mgraph"),
    "mtx": ("mtx",),
    "graphml": ("graphml",),
    "gml": ("gml",),
    "gset": ("gset", "rud", "mc"),
    "qubo": ("qubo",),
    "sparse": ("sparse",),
}
_EDGE_LIST_SUFFIXES = ("edges", "edgelist", "el", "csv", "tsv")
# Formats that would otherwise pass for a list of edges between odd labels.
_UNSUPPORTED = {
    "JSON": rb'\A\s*(\{\s*"|\[\s*[\[{])',
    "HTML": rb"\A\s*<(!doctype\s+)?html",
    "Pajek": rb"^\*vertices\s",
    "Graphviz": rb"\A\s*(strict\s+)?(di)?graph\b[^\n{]*\{",
    "a Git LFS pointer": rb"\Aversion https://git-lfs",
}


def suffix_of(path: str) -> str:
    return PurePath(re.sub(r"\.(gz|bz2|xz)$", "", path.lower())).suffix[1:]


def binary_format(content: bytes, suffix: str) -> str | None:
    if re.match(rb"\x80[\x02-\x05]|c(copy_?reg|networkx[\w.]*|posix|os|builtins)\n", content):
        return "gpickle"
    if suffix in ("gpickle", "pickle", "pkl"):
        return "gpickle"
    if length := re.match(rb" *(\d{1,9})\n(?=[cp]\s)", content):
        preamble = content[length.end() : length.end() + int(length[1])]
        if re.search(_SIGNATURES["dimacs"], preamble, re.MULTILINE) or suffix == "b":
            return "dimacs-binary"
    return None


def text_format(text: bytes, suffix: str) -> str:
    head = text[:_HEAD]
    if found := _first_match(_SIGNATURES, head):
        return found
    if found := _first_match(_UNSUPPORTED, head):
        raise InputError(f"this looks like {found}, which is not a supported graph format")
    for name, suffixes in _SUFFIXES.items():
        if suffix in suffixes:
            return name
    if suffix not in _EDGE_LIST_SUFFIXES and (counted := _counted_format(text, suffix)):
        return counted
    return "csv" if find_delimiter(text) else "edgelist"


def _first_match(patterns: dict[str, bytes], head: bytes) -> str | None:
    flags = re.IGNORECASE | re.MULTILINE
    return next((name for name, mark in patterns.items() if re.search(mark, head, flags)), None)


def _counted_format(text: bytes, suffix: str) -> str | None:
    """METIS or Gset, if the first row is counts and not an edge. All three are rows of numbers."""
    head = Table.of_words(text[:_HEAD])
    table = head.without_title()
    if not len(table) or table.widths[0] < 2:
        return None
    (counts, whole), body = table.row(0).integers(), table[1:]
    if not whole[:2].all():
        return None
    (nodes, edges), lines = counts[:2].tolist(), text.count(b"\n")
    widths = np.unique(body.widths)
    if suffix == "graph" and (len(body) <= nodes or len(widths) > 1):
        return "metis"
    if whole.all() and edges and _about(lines, nodes) and _is_metis(text):
        return "metis"
    # Rows of whole numbers that vary so much in length are lists of neighbours, if faulty ones.
    if len(widths) > 2 and widths[-1] > 3 and body.fields[body.firsts[0] :].integers()[1].all():
        return "metis"
    if len(counts) > 2 and is_number(table.words(0)[2]):
        return None
    if len(body) and np.median(body.widths) >= 2.5:
        top = [body.words(row)[:3] for row in range(min(len(body), TITLE_ROWS))]
        return "gset" if any(sum(map(is_number, words)) == 3 for words in top) else None
    untitled = len(table) == len(head)
    return "gset" if untitled and nodes and _about(lines, edges) and _is_gset(text) else None


def _about(lines: int, count: int) -> bool:
    """Whether a full reading is worth a try. It leaves room for comments and blank lines."""
    return count // 2 <= lines <= 2 * count + 100


def _is_metis(text: bytes) -> bool:
    try:
        listing = metis.read(text)
    except InputError:
        return False
    keys = listing.sources * len(listing.labels) + listing.targets
    mirrors = listing.targets.astype(np.int64) * len(listing.labels) + listing.sources
    simple = (keys != mirrors).all() and not any("header" in note for note in listing.notes)
    return bool(simple) and np.array_equal(np.sort(keys), np.sort(mirrors))


def _is_gset(text: bytes) -> bool:
    try:
        gset.read(text)
    except InputError:
        return False
    return True
