"""Finds equal substrings by sorting their hashes, which is much faster than filling a dict."""

import numpy as np

#: Longer pieces, and those whose hashes collide, go through a dict.
LONGEST = 128
#: Row n has n bytes of ones, and then zeros.
_MASKS = (255 * np.tri(LONGEST + 1, LONGEST, -1, np.uint8)).view(np.uint64)
_MIXER = np.uint64(0x9E3779B97F4A7C15)
_BLOCK = 1 << 15


def blocks_of(count: int) -> list[slice]:
    """Slices that are short enough for the CPU's cache."""
    return [slice(start, start + _BLOCK) for start in range(0, count, _BLOCK)]


def as_rows(padded: bytes, starts: np.ndarray, lengths: np.ndarray) -> np.ndarray:
    """Each piece as a row of 8-byte words, filled up with zeros, and cut at `LONGEST` bytes.

    `padded` is the text followed by `LONGEST` zero bytes.
    """
    lengths = np.minimum(lengths, LONGEST)
    words = max(-(-int(lengths.max()) // 8), 1)
    windows = np.ndarray(len(padded) - LONGEST + 1, f"V{8 * words}", padded, strides=(1,))
    rows = windows[starts].view(np.uint64).reshape(-1, words)
    return rows & _MASKS[:, :words].copy().take(lengths, axis=0)


def first_occurrences(text: bytes, starts: np.ndarray, ends: np.ndarray) -> np.ndarray:
    """For each piece `text[starts[i]:ends[i]]`, the position of the first that equals it."""
    count, lengths, padded = len(starts), ends - starts, text + bytes(LONGEST)
    keys = np.empty(count, np.uint64)
    for block in blocks_of(count):
        keys[block] = _hashes(as_rows(padded, starts[block], lengths[block]))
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
    for block in blocks_of(count):
        first, length = firsts[block], lengths[block]
        same = (length == lengths[first]) & (length <= LONGEST)
        own, theirs = (as_rows(padded, at, length) for at in (starts[block], starts[first]))
        for column in (own == theirs).T:
            same &= column
        for piece in (block.start + np.flatnonzero(~same)).tolist():
            firsts[piece] = others.setdefault(text[starts[piece] : ends[piece]], piece)
    return firsts


def _hashes(rows: np.ndarray) -> np.ndarray:
    hashes = np.zeros(len(rows), np.uint64)
    for number, word in enumerate(rows.T):
        # A zero word must not change the hash, since blocks are padded to different widths.
        mixed = word * (_MIXER + np.uint64(2 * number))
        hashes += (mixed ^ (mixed >> np.uint64(32))) * _MIXER
    return hashes
