"""Labels that differ only in Unicode form, such as ë as one character and as e with two dots."""

import unicodedata
from collections.abc import Hashable, Sequence

import numpy as np

from rlnn.formats.errors import counted
from rlnn.formats.listing import Listing


def merge_spellings(listing: Listing) -> None:
    """For formats in which writing a name makes a node. The first spelling stands for all."""
    if twins := _twins(listing.labels):
        kept = np.ones(len(listing.labels), np.bool_)
        kept[list(twins)] = False
        position = kept.cumsum() - 1
        position[list(twins)] = position[list(twins.values())]
        listing.notes.append(f"merged {_described(listing.labels, twins)}")
        listing.labels = [label for label, keep in zip(listing.labels, kept, strict=True) if keep]
        listing.sources, listing.targets = position[listing.sources], position[listing.targets]


def note_spellings(listing: Listing) -> None:
    """For formats that declare their nodes, and so say that these are different ones."""
    if twins := _twins(listing.labels):
        listing.notes.append(f"kept apart {_described(listing.labels, twins)}")


def _twins(labels: Sequence[Hashable]) -> dict[int, int]:
    """The position of each later spelling, and that of the first."""
    if isinstance(labels, range):
        return {}
    first: dict[str, int] = {}
    texts = ((node, label) for node, label in enumerate(labels) if isinstance(label, str))
    pairs = (
        (node, first.setdefault(unicodedata.normalize("NFC", text), node)) for node, text in texts
    )
    return {node: earlier for node, earlier in pairs if node != earlier}


def _described(labels: Sequence[Hashable], twins: dict[int, int]) -> str:
    example = labels[next(iter(twins))]
    return f"{counted(len(twins), 'label')} that only Unicode form tells from another: {example!r}"
