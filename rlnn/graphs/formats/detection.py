"""Tells a file's format from its content, and from its name where the content leaves doubt."""

import re
from pathlib import PurePath

import numpy as np

from rlnn.errors import InputError
from rlnn.graphs.formats.table import Table

# How much of a file's beginning is searched for a format's signature.
_HEAD = 1 << 20
_SIGNATURES = {
    "mtx": rb"\A\s*%+ ?matrixmarket",
    "graphml": rb"\A\s*<(\?xml|graphml|!--|!doctype\s+graphml)",
    "qubo": rb"^[ \t]*p[ \t]+qubo[ \t]+\S+[ \t]+\d",
    "dimacs": rb"^[ \t]*p[ \t]+([a-z]\S+[ \t]+\d+[ \t]+\d|(edges?|col)[ \t]+\d)",
    "gml": rb"^[ \t]*graph\s*\[",
}
_SUFFIXES = {
    "dimacs": ("clq", "col", "dimacs", "gr", "gph", "mis", "wclq"),
    "metis": ("metis", "mgraph"),
    "mtx": ("mtx",),
    "edgelist": ("edges", "edgelist", "el"),
    "graphml": ("graphml",),
    "gml": ("gml",),
    "gset": ("gset", "rud", "mc"),
    "qubo": ("qubo",),
    "sparse": ("sparse",),
}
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


def text_format(text: bytes, suffix: str) -> tuple[str, list[str]]:
    """The format, and a note if another would have fitted as well."""
    head = text[:_HEAD]
    if found := _first_match(_SIGNATURES, head):
        return found, []
    if found := _first_match(_UNSUPPORTED, head):
        raise InputError(f"this looks like {found}, which is not a supported graph format")
    for name, suffixes in _SUFFIXES.items():
        if suffix in suffixes:
            return name, []
    if suffix in ("csv", "tsv"):
        return "csv", []
    return _format_by_shape(text, suffix == "graph")


def _first_match(patterns: dict[str, bytes], head: bytes) -> str | None:
    flags = re.IGNORECASE | re.MULTILINE
    return next((name for name, mark in patterns.items() if re.search(mark, head, flags)), None)


def _format_by_shape(text: bytes, named_metis: bool) -> tuple[str, list[str]]:
    """METIS, Gset and edge lists are all rows of numbers. The first two begin with counts."""
    table = Table.of_words(text).without_title()
    if not len(table) or table.widths[0] < 2:
        return "edgelist", []
    counts, plain = table.row(0).integers()
    if not plain[:2].all():
        return "edgelist", []
    (nodes, edges), body = counts[:2].tolist(), table[1:]
    if len(body) and plain[2:3].sum() == 0 and (body.widths[:-1] == 3).all():
        if body.widths[0] == 3 and len(body) == edges:
            return "gset", []
    if named_metis or (plain.all() and _fits_metis(counts.tolist(), body)):
        return "metis", []
    if plain[2:3].any():
        return "edgelist", []
    if not len(body):
        return ("gset" if nodes and not edges else "edgelist"), []
    if (body.widths >= 3).mean() >= 0.5 and body.column(0)[:1].integers()[1].all():
        return ("gset" if np.median(body.widths) <= 3 or len(body) == edges else "metis"), []
    if len(body) == edges and (body.widths == 2).all():
        ends, whole = body.fields[np.append(body.firsts, body.firsts + 1)].integers()
        if whole.all() and ends.max() <= nodes:
            if ends.min() >= 1:
                return "gset", ["took the first line for counts; if it is an edge, use edgelist"]
    return "edgelist", []


def _fits_metis(header: list[int], body: Table) -> bool:
    """Whether there are just as many numbers as a METIS file with this header would have."""
    nodes, edges, code, constraints = [*header, 0, 0][:4]
    if len(header) > 4 or code not in (0, 1, 10, 11, 100, 101, 110, 111) or len(body) > nodes:
        return False
    per_node = code // 100 + code // 10 % 10 * max(constraints, 1)
    return nodes > 0 and body.widths.sum() == nodes * per_node + 2 * edges * (1 + code % 10)
