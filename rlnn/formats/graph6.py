"""nauty's graph6 and sparse6, in which each character holds six bits.

networkx's readers would build a node object for each of the millions that a few bytes can declare.
"""

import re

import numpy as np

from rlnn.base.errors import InputError
from rlnn.formats.errors import several
from rlnn.formats.listing import Listing
from rlnn.graphs.limits import require_size

_LINE = re.compile(rb"(?:>>(?:graph|sparse)6<<)?(:?)([?-~]+)")


def read(text: bytes) -> Listing:
    if len(lines := text.split()) > 1:
        raise several("graphs", len(lines))
    if not (lines and (line := _LINE.fullmatch(lines[0]))):
        raise InputError("line 1: graph6 and sparse6 have only the characters from ? to ~")
    nodes, rest = _count(line[2])
    require_size(nodes)
    if not line[1] and not has_its_length(line[2]):
        raise InputError(f"the line is cut short, or too long for a graph of {nodes:,} nodes")
    sixes = np.frombuffer(rest, np.uint8) - np.uint8(63)
    if not line[1]:
        require_size(edges=int(np.bitwise_count(sixes).sum()))
    bits = np.unpackbits(sixes[:, None], axis=1)[:, 2:].ravel()
    return Listing(range(nodes), *(_sparse if line[1] else _dense)(bits, nodes))


def has_its_length(line: bytes) -> bool:
    nodes, rest = _count(line)
    return len(rest) == (nodes * (nodes - 1) // 2 + 5) // 6


def _count(line: bytes) -> tuple[int, bytes]:
    start, end = (2, 8) if line.startswith(b"~~") else (1, 4) if line.startswith(b"~") else (0, 1)
    nodes = 0
    for character in line[start:end]:
        nodes = 64 * nodes + character - 63
    return nodes, line[end:]


def _dense(bits: np.ndarray, nodes: int) -> tuple[np.ndarray, np.ndarray]:
    """The upper triangle, column by column."""
    ones = np.flatnonzero(bits[: nodes * (nodes - 1) // 2])
    column_starts = np.arange(nodes).cumsum() - np.arange(nodes)
    columns = column_starts.searchsorted(ones, "right") - 1
    return ones - column_starts[columns], columns


def _sparse(bits: np.ndarray, nodes: int) -> tuple[np.ndarray, np.ndarray]:
    """A record has a bit that advances the current node, and a neighbour or a node to jump to."""
    width = max((nodes - 1).bit_length(), 1)
    records = bits[: len(bits) - len(bits) % (width + 1)].reshape(-1, width + 1)
    steps = records[:, 0].cumsum(dtype=np.int64)
    named = records[:, 1:] @ (1 << np.arange(width)[::-1])
    # The current node is the number of advances so far, plus the largest lead of any jump.
    current = steps + np.maximum.accumulate(np.append(0, named - steps))[:-1]
    is_edge = (named <= current) & (current < nodes)
    return named[is_edge], current[is_edge]
