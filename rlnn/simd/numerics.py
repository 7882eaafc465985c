"""Random numbers and the exponential, in forms that stay in registers."""

import math

import numpy as np

from rlnn.simd.compiling import inline
from rlnn.simd.lanes import Vector, convert, load, maximum, minimum, reinterpret
from rlnn.simd.vector_type import WIDTH

_GOLDEN = 0x9E3779B9
_LANE_OFFSETS = (np.arange(WIDTH) * _GOLDEN).astype(np.int32)
LOG2_E = math.log2(math.e)


@inline
def random_bits(key: int, counter: int) -> int:
    """Item `counter` of the SplitMix64 stream `key`.

    The generator has no state, so a draw does not depend on which thread makes it.
    """
    z = np.uint64(key) + np.uint64(counter) * np.uint64(0x9E3779B97F4A7C15)
    z = (z ^ (z >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    z = (z ^ (z >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return np.int64(z ^ (z >> np.uint64(31)))  # type: ignore[return-value]


@inline
def uniforms(bits: int) -> Vector:
    """64 uniform numbers in (0, 1]: a hash of each lane's index and the 64 random `bits`."""
    z = load(_LANE_OFFSETS, 0) + bits
    z = (z ^ (z >> 16)) * 0x21F0AAAD + (bits >> 32)
    z = (z ^ (z >> 15)) * 0x735A2D97
    return convert(z >> 1, np.float32) * 2.0**-31 + 2.0**-32


@inline
def exp2(power: Vector) -> Vector:
    """2 to a float32 power, which is clipped to ±100. The relative error is under 4e-6."""
    power = minimum(maximum(power, -100), 100)
    # Adding 1.5 × 2²³ rounds to a whole number and leaves that in the float's low bits.
    shifted = power + 12582912.0
    rest = power - (shifted - 12582912.0)
    series = (((0.00957010 * rest + 0.05591786) * rest + 0.24024744) * rest + 0.69312181) * rest
    mantissa = reinterpret(series + 0.99999926, np.int32)
    return reinterpret(mantissa + (reinterpret(shifted, np.int32) << 23), np.float32)
