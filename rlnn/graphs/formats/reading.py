"""From a path to a `Listing`: load the content, tell its format, and call that reader."""

from importlib import import_module

from rlnn.errors import InputError
from rlnn.graphs.formats import FORMATS
from rlnn.graphs.formats.content import as_utf8, load
from rlnn.graphs.formats.detection import binary_format, suffix_of, text_format
from rlnn.graphs.listing import Listing

BINARY_FORMATS = ("dimacs-binary", "gpickle")


def list_file(path: str, format: str | None) -> Listing:
    content, suffix = load(path), suffix_of(path)
    format = format or binary_format(content, suffix)
    notes: list[str] = []
    if format not in BINARY_FORMATS:
        content, notes = as_utf8(content)
    if not content or content.isspace():
        raise InputError("the file is empty")
    if format is None:
        format, doubts = text_format(content, suffix)
        notes += doubts
    listing = import_module(f"{__package__}.{FORMATS[format]}").read(content)
    listing.notes[:0] = notes
    return listing
