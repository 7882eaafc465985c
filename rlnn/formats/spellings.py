"""Labels that differ only in Unicode form, such as ë as one character and as e with two dots."""

import unicodedata
from collections.abc import Hashable, Sequence
from typing import Literal

import numpy as np

from rlnn.formats.errors import counted
from rlnn.formats.listing import Listing


def merge_spellings(listing: Listing) -> None:
    """Make one node of such labels, in formats that do not declare their nodes."""
    if twins := _twins(listing.labels, "NFC"):
        kept = np.ones(len(listing.labels), np.bool_)
        kept[list(twins)] = False
        position = kept.cumsum() - 1
        position[list(twins)] = position[list(twins.values())]
        listing.notes.append(f"merged {_described(listing.labels, twins)}")
        listing.labels = [label for label, keep in zip(listing.labels, kept, strict=True) if keep]
        listing.sources, listing.targets = position[listing.sources], position[listing.targets]


def note_spellings(listing: Listing) -> None:
    """Warn of such labels that remain, and of those that differ only in full-width letters."""
    if twins := _twins(listing.labels, "NFKC"):
        listing.notes.append(f"kept apart {_described(listing.labels, twins)}")


def _twins(labels: Sequence[Hashable], form: Literal["NFC", "NFKC"]) -> dict[int, int]:
    """Map the position of each later spelling to that of the first."""
    if isinstance(labels, range):
        return {}
    first: dict[str, int] = {}
    twins = {}
    for node, label in enumerate(labels):
        if isinstance(label, str):
            twins[node] = first.setdefault(unicodedata.normalize(form, label), node)
    return {node: earlier for node, earlier in twins.items() if node != earlier}


def _described(labels: Sequence[Hashable], twins: dict[int, int]) -> str:
    example = labels[next(iter(twins))]
    count = counted(len(twins), "label")
    return f"{count} equal to another after Unicode normalisation: {example!r}"
