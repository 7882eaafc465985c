"""Pajek: `*Vertices n`, then sections of edges, arcs, their lists, or a matrix.

networkx's reader needs a line for each vertex, which igraph omits, and merges equal labels.
"""

import re
from collections.abc import Hashable, Sequence

import numpy as np

from rlnn.base.errors import InputError
from rlnn.formats.errors import several
from rlnn.formats.listing import Listing
from rlnn.formats.table import Table

_VERTEX = re.compile(rb'^[ \t]*(\d+)[ \t]+(?:"([^"\n]*)"|(\S+))(.*)', re.MULTILINE)
_NODE_WEIGHT = re.compile(rb'\sweight\s+"?([-+]?(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?)\b')


def read(text: bytes) -> Listing:
    table = Table.of_words(text, comments="%#")
    starts = np.flatnonzero(table.begins_with("*")).tolist()
    sections = [table[start:end] for start, end in zip(starts, [*starts[1:], None], strict=False)]
    names = [section.words(0)[0].lower() for section in sections]
    if "*vertices" not in names:
        raise InputError("there is no *Vertices line")
    if names.count("*vertices") > 1:
        raise several("networks")
    vertices = sections[names.index("*vertices")]
    numbers = range(1, vertices.sizes(1)[0] + 1)
    parts: list[tuple[np.ndarray, ...]] = [(np.zeros(0, int), np.zeros(0, int), np.zeros(0))]
    directed = False
    for name, section in zip(names, sections, strict=True):
        directed |= len(section) > 1 and name.startswith(("*arcs", "*matrix"))
        if name in ("*edges", "*arcs"):
            parts.append(_pairs(section[1:], numbers))
        elif name in ("*edgeslist", "*arcslist"):
            parts.append(_lists(section[1:], numbers))
        elif name == "*matrix":
            parts.append(_matrix(section, len(numbers)))
        elif name not in ("*vertices", "*network"):
            raise section.fault(0, "the section {} is not supported")
    sources, targets, weights = map(np.concatenate, zip(*parts, strict=True))
    labels, node_weights = _vertices(vertices[1:], numbers)
    return Listing(labels, sources, targets, weights, node_weights, "arcs" if directed else "edges")


def _vertices(rows: Table, numbers: range) -> tuple[Sequence[Hashable], np.ndarray]:
    """The labels if all differ, and else the numbers; and the weights that networkx writes."""
    weights, labels = np.ma.masked_all(len(numbers)), {}
    nodes = rows.column(0).indices(numbers)
    for node, start in zip(nodes.tolist(), rows.fields.starts[rows.firsts].tolist(), strict=True):
        text = rows.fields.text
        if line := _VERTEX.match(text, text.rfind(b"\n", 0, start) + 1):
            labels[node] = (line[3] or line[2]).decode()
            if weight := _NODE_WEIGHT.search(line[4]):
                weights[node] = float(weight[1])
    if len(set(labels.values())) < len(numbers):
        return numbers, weights
    return [labels[node] for node in range(len(numbers))], weights


def _pairs(rows: Table, numbers: range) -> tuple[np.ndarray, ...]:
    # Drawing options, such as `c Blue`, may stand where the weight would.
    third = Table(rows.fields, rows.firsts + np.minimum(rows.widths - 1, 2), rows.widths)
    weighted = (rows.widths > 2) & ((rows.widths == 3) | third.begins_with("0123456789+-."))
    return *rows.ends(numbers), rows.weights(2, weighted)


def _lists(rows: Table, numbers: range) -> tuple[np.ndarray, ...]:
    sources = np.repeat(rows.column(0).indices(numbers), rows.widths - 1)
    targets = rows.without_first_column()[rows.widths > 1].cells().indices(numbers)
    return sources, targets, np.ones(len(sources))


def _matrix(section: Table, nodes: int) -> tuple[np.ndarray, ...]:
    values = section[1:].cells().numbers()
    if len(values) != nodes * nodes:
        raise section.fault(0, f"the matrix has {len(values):,} entries for {nodes:,} vertices")
    return *np.divmod(values.nonzero()[0], max(nodes, 1)), values[values != 0]
