"""DIMACS text: `p edge n m`, then `e u v [weight]` and `n v weight`. PACE files omit the `e`.

Collections for weighted vertex cover write `v` for `n`. Binary DIMACS and qbsolv's files also
begin with a `p` line.
"""

import re

import numpy as np

from rlnn.base.errors import InputError
from rlnn.formats.errors import other_problem, require_edges, several
from rlnn.formats.listing import Listing
from rlnn.formats.table import Table
from rlnn.graphs.graph import Graph
from rlnn.graphs.limits import require_size

# Kinds of file with the same first line whose other lines are not edges.
_NOT_GRAPHS = ("cnf", "wcnf", "sat", "hs", "qubo", "min")
# The lines that describe a geometric graph's coordinates.
_GEOMETRY = "dvx"


def read(text: bytes) -> Listing:
    labels, promised, body = _read_header(text)
    edges = body[~body.begins_with("n" + _GEOMETRY)]
    lettered = edges.begins_with("ea")
    edges.refuse(~lettered & ~edges.begins_with("0123456789"), "a DIMACS line cannot begin with {}")
    edges.refuse(lettered & (edges.widths < 3), "an edge needs two nodes; is the file cut short?")
    edges = Table(edges.fields, edges.firsts + lettered, edges.widths - lettered)
    ends, weights = edges.ends(labels), edges.weights(2, edges.widths > 2)
    listing = Listing(labels, *ends, weights, _node_weights(body, labels))
    listing.notes += edges.note_beyond(3)
    if unused := int((body.begins_with(_GEOMETRY) & ~_is_node_weight(body)).sum()):
        listing.skipped.append(f"{unused:,} of the lines, which hold coordinates or parameters")
    if body.begins_with("a").any():
        listing.layout = "arcs"
    require_edges(promised, len(edges))
    if len(edges) not in (promised, 2 * promised):
        why = " (it counts each twice, or the file is cut short)" * (len(edges) < promised)
        listing.notes.append(f"the header gives {promised:,} edges for {len(edges):,} lines{why}")
    return listing


def read_binary(content: bytes) -> Listing:
    """The length of a text preamble, the preamble, and then the lower triangle as bits."""
    length = re.match(rb" *(\d{1,9})\n", content)
    if not length:
        raise InputError("line 1: a binary DIMACS file begins with the length of its preamble")
    start = length.end() + int(length[1])
    preamble = b"\n" + content[length.end() : start].decode("latin-1").encode()
    labels, promised, rest = _read_header(preamble)
    # Row i has the bits of the columns 0…i, padded to whole bytes.
    octets, extra = divmod(len(labels), 8)
    size = start + (4 * octets + extra) * (octets + 1)
    if len(content) < size:
        raise InputError(f"the file is cut short: it has {len(content):,} of {size:,} bytes")
    bits = np.frombuffer(content, np.uint8, size - start, start)
    require_size(edges=int(np.bitwise_count(bits).sum()))
    row_starts = np.append(0, np.cumsum(np.arange(len(labels)) // 8 + 1)) * 8
    ones = np.flatnonzero(np.unpackbits(bits))
    rows = row_starts.searchsorted(ones, "right") - 1
    columns = ones - row_starts[rows]
    if (columns > rows).any() or content[size:].strip():
        raise InputError(f"the file is damaged: it is not a triangle of {len(labels):,} rows")
    listing = Listing(labels, rows, columns, node_weights=_node_weights(rest, labels))
    if len(ones) != promised:
        listing.notes.append(f"the header gives {promised:,} edges, and there are {len(ones):,}")
    return listing


def read_qbsolv(text: bytes) -> Listing:
    """`p qubo topology n diagonals couplers`, then lines `i j value`, numbered from 0."""
    table = _from_problem_line(text)
    nodes, diagonals, couplers = table.sizes(3, 4, 5)
    entries, labels = table[1:], range(nodes)
    entries.require_rows(diagonals + couplers, "entries")
    ends, values = entries.ends(labels), entries.column(2).numbers()
    return Listing(labels, *ends, values, notes=entries.note_beyond(3))


def as_text(graph: Graph) -> str:
    """The edges alone, without weights or labels."""
    sources, targets = graph.arcs()
    once = sources < targets
    pairs = zip((sources[once] + 1).tolist(), (targets[once] + 1).tolist(), strict=True)
    return "".join([f"p edge {graph.nodes} {graph.edges}\n", *(f"e {u} {v}\n" for u, v in pairs)])


def _read_header(text: bytes) -> tuple[range, int, Table]:
    """The nodes and the number of edges that the `p` line gives, and the rows after it."""
    table = _from_problem_line(text)
    words = table.words(0)
    kind = "".join(words[1:2]).lower()
    if kind in _NOT_GRAPHS:
        reason = f"; {other_problem('a formula', 'maxsat')}" if "cnf" in kind else ""
        raise table.fault(0, f"`p {words[1]}` is not a kind of DIMACS graph{reason}")
    nodes, edges = table.sizes(1, 2) if len(words) == 3 and kind.isdigit() else table.sizes(2, 3)
    return range(1, nodes + 1), edges, table[1:]


def _from_problem_line(text: bytes) -> Table:
    """The rows from the `p` line on, without comments or a title."""
    table = Table.of_words(text, comments="c#%")
    candidates = np.flatnonzero(table.begins_with("p")).tolist()
    row = next((row for row in candidates if table.words(row)[0].lower() == "p"), None)
    if row is None:
        raise InputError("there is no `p` line with the numbers of nodes and edges")
    above, kind = table[:row], table.words(row)[:2]
    above.refuse(above.filled(1) & _is_entry(above), "this entry comes before the `p` line")
    if (count := sum(table.words(at)[:2] == kind for at in candidates[:1000])) > 1:
        raise several("instances", count)
    return table[row:]


def _node_weights(body: Table, labels: range) -> np.ndarray | None:
    rows = body[_is_node_weight(body)]
    if not len(rows):
        return None
    weights = np.ma.masked_all(len(labels))
    nodes, values = rows.column(1).indices(labels), rows.column(2).numbers()
    rows.refuse(rows.beyond(3), "this line has more than a node and its weight")
    weights[nodes] = values
    rows.refuse(weights.data[nodes] != values, "this node is given another weight further down")
    return weights


def _is_node_weight(body: Table) -> np.ndarray:
    """A `v` line holds coordinates if a `d` line gives their number, or if it names no node."""
    vertices = body[body.begins_with("v")]
    numbered = (vertices.widths > 1).all() and vertices.column(1).integers()[1].all()
    return body.begins_with("nv" if numbered and not body.begins_with("d").any() else "n")


def _is_entry(rows: Table) -> np.ndarray:
    first = rows.column(0)
    return first.integers()[1] | (rows.begins_with("ean") & (first.ends - first.starts == 1))
