"""Detects a format by its signature or the file's suffix. `unmarked` handles all other files."""

import re
from pathlib import PurePath

from rlnn.base.errors import InputError
from rlnn.formats import foreign, graph6, graph_lines, tgf
from rlnn.formats.errors import ambiguous
from rlnn.formats.literals import with_ascii_brackets

# How much of a file's beginning is searched for a format's signature.
_HEAD = 1 << 20
_XML = rb"\A\s*(<[?!][^\0]*?)?<(\w+:)?%s[\s>]"
_NOTES = rb"\A(?:\s|[#%].*\n)*+"
_SIGNATURES = {
    "mtx": rb"^[ \t]*%+ ?matrixmarket",
    "graphml": _XML % b"graphml",
    "gexf": _XML % b"gexf",
    "qubo": rb"^[ \t]*p[ \t]+qubo[ \t]+\S+[ \t]+\d",
    "dimacs": rb"^[ \t]*p[ \t]+([a-z]\S+[ \t]+\d+[ \t]+\d|(edges?|col)[ \t]+\S)",
    "gml": rb"^[ \t]*graph\s*\[",
    "pajek": rb"^[ \t]*\*vertices\s",
    "graph6": rb"\A>>graph6<<",
    "sparse6": rb"\A(>>sparse6<<|:[?-~]+\s*\Z)",
    "json": rb'\A\s*(\{\s*"|\[\s*\{|\[\s*\[[^\]]*,)',
    # One collection, or a pair on each line. `(0, 0) (0, 1)` is an edge between two tuples.
    "python": _NOTES
    + rb"(\w+ *= *)?(\[\s*[(\[]|\{\s*[(\d']|[(\[](?!.*[)\]][ \t]+[(\[]).*,.*[)\]],? *$)",
    # One node stands before a dict, whereas an edge list has two.
    "multiline-adjlist": rb"^([^\s#%{,;|(\[]+|\([^()\n]*\))[ \t,;]\{['}]",
}
_SUFFIXES = {
    "dimacs": ("clq", "col", "dimacs", "gr", "gph", "mis", "wclq", "mwvc"),
    "metis": ("metis", "mgraph"),
    "mtx": ("mtx",),
    "graphml": ("graphml",),
    "gexf": ("gexf",),
    "gml": ("gml",),
    "gset": ("gset", "rud", "mc"),
    "qubo": ("qubo",),
    "sparse": ("sparse",),
    "adjlist": ("adjlist",),
    "sif": ("sif",),
    "tgf": ("tgf",),
    "graph6": ("g6", "graph6"),
    "sparse6": ("s6", "sparse6"),
}
# Not Python literals: a table of tuple labels, `(0, 0),(0, 1)`, or networkx's adjacency lists.
_TUPLE_TABLE = re.compile(_NOTES + rb"\([^()\n]*\)[,;|]\(|\A#.*\n# GMT ")


def suffix_of(path: str) -> str:
    return PurePath(re.sub(r"\.(gz|bz2|xz)$", "", path.lower())).suffix[1:]


def binary_format(content: bytes, suffix: str) -> str | None:
    if re.match(rb"\x80[\x02-\x05]|c(copy_?reg|networkx[\w.]*|posix|os|builtins)\n", content):
        return "gpickle"
    if suffix in ("gpickle", "pickle", "pkl"):
        return "gpickle"
    if content.startswith((b"\x93NUMPY", b"PK\x03\x04")):  # `load` lets no other archive through
        return "npz" if content.startswith(b"PK") else "npy"
    if length := re.match(rb" *(\d{1,9})\n(?=[cp]\s)", content):
        preamble = content[length.end() : length.end() + int(length[1])]
        if re.search(_SIGNATURES["dimacs"], preamble, re.MULTILINE) or suffix == "b":
            return "dimacs-binary"
    foreign.refuse_binary(content)
    return None


def text_format(text: bytes, suffix: str) -> str | None:
    """The format, or None for plain rows without a signature."""
    if graph_lines.SIGNATURE.match(text):
        return "ml4co"
    head = with_ascii_brackets(text[:_HEAD])
    for name, mark in _SIGNATURES.items():
        is_marked = re.search(mark, head, re.IGNORECASE | re.MULTILINE)
        if is_marked and not (name == "python" and _TUPLE_TABLE.match(head)):
            return name
    foreign.refuse_text(head, suffix)
    for name, suffixes in _SUFFIXES.items():
        if suffix in suffixes:
            return name
    if _is_graph6(text):
        return "graph6"
    return "tgf" if _is_tgf(text) else None


def _is_graph6(head: bytes) -> bool:
    """Whether the first line is as long as the number of nodes at its start demands."""
    line = re.match(rb"([?-~]++)\n?(\Z|[?-~]+$)", head, re.MULTILINE)
    return bool(line and graph6.has_its_length(line[1]))


def _is_tgf(text: bytes) -> bool:
    """Whether a lone # divides a list of nodes from edges between them."""
    if not (start := re.match(rb"((?:\d+(?: .*)?\n)++)#\s*?\n\d+ \d", text)):
        return False
    try:
        tgf.read(text)
    except InputError:
        return False
    if re.fullmatch(rb"(\d+ \d+\b.*\n)++", start[1]):
        readings = {"tgf": "Trivial Graph Format", "edgelist": "edges around an empty comment"}
        raise ambiguous("a lone # stands between pairs of numbers", readings)
    return True
