"""What the readers share: a file's text, the numbers in it, and its name in their errors."""

import os
import re
from collections.abc import Callable, Collection
from typing import Any, TypeVar

import numpy as np

from rlnn.base.errors import InputError, require_choice
from rlnn.formats.content import as_utf8, load
from rlnn.formats.detection import suffix_of
from rlnn.formats.inputs import naming

Read = TypeVar("Read")
_PIECE = 1 << 22
_SPACE = re.compile(rb"\s|\Z")
_NUMBER = rb"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?"


def read_source(
    source: Any,
    format: str | None,
    formats: Collection[str],
    from_text: Callable[[bytes, str | None], Read],
    from_object: Callable[[Any], Read],
) -> Read:
    """`from_text` is told the format, if that was given or is the file's suffix."""
    if not isinstance(source, str | os.PathLike):
        if format is not None:
            raise InputError(f"format is for files, not for a {type(source).__name__}")
        return from_object(source)
    if format is not None:
        require_choice("format", format, formats)
    path = os.fsdecode(source)
    suffix = suffix_of(path)
    with naming(path):
        text = as_utf8(load(path))[0]
        if not text or text.isspace():
            raise InputError("the file is empty")
        return from_text(text, format or (suffix if suffix in formats else None))


def numbers_in(text: bytes) -> np.ndarray:
    """Every word as a number, a piece at a time, since a list of words takes much memory."""
    pieces, start = [np.zeros(0)], 0
    try:
        if text.translate(None, b"0123456789+-.eE \t\n\v\f"):
            raise ValueError
        while start < len(text):
            end = next(_SPACE.finditer(text, min(start + _PIECE, len(text)))).start()
            pieces.append(np.array(text[start:end].split(), np.float64))
            start = end
    except ValueError:
        word = next(re.finditer(rb"(?<!\S)(?!" + _NUMBER + rb"(?!\S))\S+", text))
        raise fault(text, word.start(), f"{word[0].decode()[:40]!r} is not a number") from None
    return np.concatenate(pieces)


def fault(text: bytes, place: int, message: str) -> InputError:
    line = text.count(b"\n", 0, place) + 1
    return InputError(f"line {line}: {message}")


def as_count(number: float, things: str) -> int:
    if not (0 <= number < 2**63 and number % 1 == 0):
        raise InputError(f"{number:g} is not a number of {things}")
    return int(number)


def require_length(found: int, promised: int, things: str) -> None:
    if found < promised:
        raise InputError(f"the file is cut short: it has {found:,} of its {promised:,} {things}")
    if found > promised:
        raise InputError(f"the file has {found:,} {things} where its header asks for {promised:,}")
