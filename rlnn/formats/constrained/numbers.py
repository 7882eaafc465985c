"""Reads a file that is one long run of numbers, and checks its counts."""

import re

import numpy as np

from rlnn.base.errors import InputError
from rlnn.formats.errors import cut_short, fault

_PIECE = 1 << 22
_SPACE = re.compile(rb"\s|\Z")
_NUMBER = rb"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?"


def numbers_in(text: bytes) -> np.ndarray:
    """Parse every word as a number. This works in pieces, since a list of all words is large."""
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


def as_count(number: float, things: str) -> int:
    if not (0 <= number < 2**63 and number % 1 == 0):
        raise InputError(f"{number:g} is not a number of {things}")
    return int(number)


def require_length(found: int, promised: int, things: str) -> None:
    if found < promised:
        raise cut_short(promised, found, things)
    if found > promised:
        raise InputError(f"the file has {found:,} {things} where its header asks for {promised:,}")
