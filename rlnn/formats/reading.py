"""From a path to a `Listing`: load the content, tell its format, and call that reader."""

from importlib import import_module

from rlnn.base.errors import InputError
from rlnn.formats import FORMATS
from rlnn.formats.content import as_utf8, load
from rlnn.formats.detection import binary_format, suffix_of, text_format
from rlnn.formats.listing import Listing

_BINARY = ("dimacs-binary", "gpickle")
# Nothing in these says what they are, so that a fault may mean a wrong guess.
_UNMARKED = ("gset", "metis")


def list_file(path: str, format: str | None) -> Listing:
    content, suffix = load(path), suffix_of(path)
    format = format or binary_format(content, suffix)
    notes: list[str] = []
    if format not in _BINARY:
        content, notes = as_utf8(content)
    if not content or content.isspace():
        raise InputError("the file is empty")
    chosen = format or text_format(content, suffix)
    try:
        listing = import_module(f"{__package__}.{FORMATS[chosen]}").read(content)
    except InputError as error:
        if format is None and chosen in _UNMARKED:
            raise InputError(f"{error} (read as {chosen}; --format overrides that)") from None
        raise
    if format is None and chosen == "gset" and listing.weights is None:
        notes.append("took the first line for counts; if it is an edge, give --format edgelist")
    listing.notes[:0] = notes
    return listing
