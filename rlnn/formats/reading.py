"""From a path to a `Listing`: load the content, tell its format, and call that reader."""

import pkgutil

from rlnn.base.errors import InputError
from rlnn.formats import FORMATS
from rlnn.formats.content import as_utf8, load
from rlnn.formats.detection import binary_format, suffix_of, text_format
from rlnn.formats.listing import Listing
from rlnn.formats.spellings import note_spellings
from rlnn.formats.unmarked import choice

_BINARY = ("dimacs-binary", "gpickle", "npy", "npz")


def list_file(path: str, format: str | None, quadratic: bool = False) -> Listing:
    content, suffix = load(path), suffix_of(path)
    chosen = format or binary_format(content, suffix)
    notes: list[str] = []
    if chosen not in _BINARY:
        content, notes = as_utf8(content)
    if not content or content.isspace():
        raise InputError("the file is empty")
    chosen = chosen or text_format(content, suffix)
    if chosen in (None, "csv", "tsv"):  # these say how to split the rows, and not what they hold
        listing = choice.read(content, chosen or suffix, quadratic)
    else:
        module, _, function = FORMATS[chosen].partition(":")
        reader = pkgutil.resolve_name(f"{__package__}.{module}:{function or 'read'}")
        listing = reader(content, quadratic) if module == "literals" else reader(content)
        listing.format = chosen
    if format is None and chosen == "npy" and not quadratic:
        choice.require_no_edge_array(listing)
    listing.notes[:0] = notes
    if not content.isascii():
        note_spellings(listing)
    return listing
