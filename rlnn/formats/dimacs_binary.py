"""DIMACS binary: the length of a text preamble, the preamble, and the lower triangle as bits."""

import re

import numpy as np

from rlnn.base.errors import InputError
from rlnn.formats.dimacs import node_weights, read_header
from rlnn.formats.listing import Listing
from rlnn.graphs.limits import require_size


def read(content: bytes) -> Listing:
    length = re.match(rb" *(\d{1,9})\n", content)
    if not length:
        raise InputError("line 1: a binary DIMACS file begins with the length of its preamble")
    start = length.end() + int(length[1])
    preamble = b"\n" + content[length.end() : start].decode("latin-1").encode()
    labels, promised, rest = read_header(preamble)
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
    listing = Listing(labels, rows, columns, node_weights=node_weights(rest, labels))
    if len(ones) != promised:
        listing.notes.append(f"the header gives {promised:,} edges, and there are {len(ones):,}")
    return listing
