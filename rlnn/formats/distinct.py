"""Numbers the distinct pieces of a text. A dict takes a microsecond a piece; this sorts hashes."""

import numpy as np

#: Longer pieces, and those whose hashes collide, go through a dict.
_LONGEST = 128
_MASKS = np.array([(1 << 8 * size) - 1 for size in range(9)], np.uint64)
_MIXER = np.uint64(0x9E3779B97F4A7C15)
_BLOCK = 1 << 16


def first_occurrences(text: bytes, starts: np.ndarray, ends: np.ndarray) -> np.ndarray:
    """For each piece `text[starts[i]:ends[i]]`, the position of the first that equals it."""
    count, lengths = len(starts), ends - starts
    # The eight bytes from each offset on, as one number.
    octets = np.ndarray(len(text) + 1, "<u8", text + bytes(8), strides=(1,))
    blocks = [slice(start, start + _BLOCK) for start in range(0, count, _BLOCK)]
    keys = np.empty(count, np.uint64)
    for block in blocks:
        keys[block] = _hashes(_words(octets, starts[block], lengths[block]), lengths[block])
    # With its position in a hash's low bits, a plain sort groups the pieces, earliest first.
    bits = np.uint64(count.bit_length())
    keys >>= bits
    keys <<= bits
    keys |= np.arange(count, dtype=np.uint64)
    keys.sort()
    order = (keys & ((np.uint64(1) << bits) - np.uint64(1))).astype(np.int32)
    keys >>= bits
    heads = np.flatnonzero(np.append(True, keys[1:] != keys[:-1]))
    firsts = np.empty(count, np.int32)
    firsts[order] = np.repeat(order[heads], np.diff(heads, append=count))

    others: dict[bytes, int] = {}
    for block in blocks:
        first, length = firsts[block], lengths[block]
        same = (length == lengths[first]) & (length <= _LONGEST)
        both = (_words(octets, at, length * same) for at in (starts[block], starts[first]))
        for own, theirs in zip(*both, strict=True):
            same &= own == theirs
        for piece in (block.start + np.flatnonzero(~same)).tolist():
            firsts[piece] = others.setdefault(text[starts[piece] : ends[piece]], piece)
    return firsts


def _words(octets: np.ndarray, starts: np.ndarray, lengths: np.ndarray) -> list[np.ndarray]:
    """The pieces, eight bytes at a time, padded with zeros."""
    return [
        octets[starts + np.minimum(lengths, offset)] & _MASKS[(lengths - offset).clip(0, 8)]
        for offset in range(0, min(int(lengths.max()), _LONGEST), 8)
    ]


def _hashes(words: list[np.ndarray], lengths: np.ndarray) -> np.ndarray:
    hashes = lengths.astype(np.uint64)
    for number, word in enumerate(words):
        # A word of padding adds nothing, since blocks differ in how many of those they have.
        mixed = word * (_MIXER + np.uint64(2 * number))
        hashes += (mixed ^ (mixed >> np.uint64(32))) * _MIXER
    return hashes
