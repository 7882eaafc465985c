"""Moves between the bits of a 64-bit word and the lanes of a vector, and counts words by lane.

`to_mask` gives the mask that `where` takes, and `to_word` reverses it. `tally` turns a word into
64 narrow counts of 0 or 1. Up to `TALLY_LIMIT` tallies can be added, and `counts_in` unpacks their
sum. The order of the lanes is the fastest for the CPU, and `LANE_OF_BIT` gives it.
"""

import numpy as np

from rlnn.simd.compiling import inline
from rlnn.simd.lanes import (
    Vector,
    convert,
    cpu_has,
    four_times,
    load,
    load_like,
    quarter,
    reinterpret,
    repeat,
    total,
    where,
)
from rlnn.simd.vector_type import WIDTH

if cpu_has("avx512bw"):  # a word is a mask register, and a count is a byte
    LANE_OF_BIT, TALLY_LIMIT = np.arange(WIDTH), 127

    @inline
    def to_mask(word: int) -> int:
        return word

    @inline
    def to_word(mask: int) -> int:
        return mask

    @inline
    def tally(word: int) -> Vector:
        return where(word, repeat(np.int8(1)), 0)

    @inline
    def counts_in(tallies: Vector) -> Vector:
        return convert(tallies, np.int16)

else:
    # A word is copied to each group of four int16 lanes, and group k reads bit k of each quarter.
    # The natural order would need shuffles. A count has four bits, so that 64 fit in 32 bytes.
    LANE_OF_BIT, TALLY_LIMIT = np.arange(WIDTH).reshape(16, 4).T.ravel(), 15
    _OWN_BITS = (1 << np.arange(16)).repeat(4).astype(np.int16)
    _BIT_SHIFTS, _COUNT_SHIFTS = np.arange(4), 4 * np.arange(4).repeat(4)

    @inline
    def to_mask(word: int) -> int:
        own_bits = load(_OWN_BITS, 0)
        return reinterpret(quarter(repeat(word)), np.int16) & own_bits == own_bits

    @inline
    def to_word(mask: int) -> int:
        return total(reinterpret(where(mask, load(_OWN_BITS, 0), 0), np.int64))

    @inline
    def tally(word: int) -> Vector:
        copies = quarter(quarter(repeat(word)))
        return copies >> load_like(copies, _BIT_SHIFTS, 0) & 0x1111_1111_1111_1111

    @inline
    def counts_in(tallies: Vector) -> Vector:
        copies = four_times(tallies)
        return reinterpret(copies >> load_like(copies, _COUNT_SHIFTS, 0), np.int16) & TALLY_LIMIT
