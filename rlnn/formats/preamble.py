"""What the comments above a list of edges say of it: SNAP's, KONECT's and dimod's."""

import re

import numpy as np

from rlnn.base.errors import InputError
from rlnn.formats.errors import cut_short, several
from rlnn.formats.listing import Listing
from rlnn.graphs.limits import require_size

_HEAD = 1 << 12
_FLAGS = re.MULTILINE | re.IGNORECASE
_SNAP = re.compile(rb"^[#%] *Nodes: *(\d{1,15}),?\s+Edges: *(\d{1,15})", _FLAGS)
_KONECT = re.compile(
    rb"\A\s*%[ \t]*(sym|asym|bip)\b.*\n+(?:%\s*(\d{1,15})\s+(\d{1,15})\s+(\d{1,15})\s*?$)?", _FLAGS
)
_VARTYPE = re.compile(rb"^[ \t]*#.*?vartype *[:=] *(?:Vartype\.)?([\w-]+)", _FLAGS)


def declares_edges(text: bytes) -> bool:
    return any(mark.search(text, 0, _HEAD) for mark in (_SNAP, _KONECT, _VARTYPE))


def apply_preamble(listing: Listing, text: bytes, rows: int) -> None:
    if _VARTYPE.search(text, 0, _HEAD):
        if len(vartypes := _VARTYPE.findall(text)) > 1:
            raise several("models", len(vartypes))
        if vartypes[0].upper() not in (b"SPIN", b"BINARY"):
            raise InputError(f"the vartype {vartypes[0].decode()} is neither SPIN nor BINARY")
        listing.spins = vartypes[0].upper() == b"SPIN"
    if snap := _SNAP.search(text, 0, _HEAD):
        _require_edges(int(snap[2]), rows)
        _count_nodes(listing, int(snap[1]))
    elif konect := _KONECT.match(text, 0, _HEAD):
        edges, left, right = (int(count or 0) for count in konect.groups()[1:])
        _require_edges(edges, rows)
        if konect[1].lower() == b"bip":
            _part_sides(listing, left, right)
        elif left:
            _count_nodes(listing, left, first=1)


def _require_edges(promised: int, rows: int) -> None:
    if rows < promised and 2 * rows != promised:
        raise cut_short(promised, rows, "edges")


def _count_nodes(listing: Listing, promised: int, first: int | None = None) -> None:
    """Add the nodes without edges, where the numbering leaves no doubt about their labels."""
    labels = listing.labels
    if promised == len(labels):
        return
    require_size(promised)
    if promised > len(labels) and isinstance(labels[0], int):
        numbers = np.array(labels)
        start = first or (0 if numbers[0] == 0 else numbers[-1] - promised + 1)
        if start in (0, 1) and start <= numbers[0] and numbers[-1] < start + promised:
            listing.labels = range(int(start), int(start) + promised)
            listing.sources = numbers[listing.sources] - start
            listing.targets = numbers[listing.targets] - start
            return
    left_out = "; the others have no labels, and are left out" * (promised > len(labels))
    listing.notes.append(f"the header counts {promised} nodes, and {len(labels)} appear{left_out}")


def _part_sides(listing: Listing, left: int, right: int) -> None:
    """Each side is numbered from 1, so that its nodes become L1, L2, … and R1, R2, …."""
    require_size(left + right)
    labels: list[str] = []
    ends = []
    for side, count, nodes in ("L", left, listing.sources), ("R", right, listing.targets):
        used, positions = np.unique(nodes, return_inverse=True)
        names = [listing.labels[node] for node in used.tolist()]
        if count > len(names):
            if all(isinstance(name, int) and 1 <= name <= count for name in names):
                positions, names = np.array(names)[positions] - 1, list(range(1, count + 1))
            else:
                listing.notes.append(f"the header counts {count} nodes on a side of {len(names)}")
        ends.append(positions + len(labels))
        labels += [f"{side}{name}" for name in names]
    listing.labels, (listing.sources, listing.targets) = labels, ends
