"""Bit masks: an int64 holds a flag for each of 64 nodes, or for each of 64 chains."""

import ctypes
import math
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numpy.typing import DTypeLike

from rlnn.simd.compiling import inline
from rlnn.simd.vector_type import WIDTH, Definition, intrinsic


def aligned_zeros(shape: int | tuple[int, ...], dtype: DTypeLike) -> np.ndarray:
    """An array of zeros that starts on a cache line and shares none with another array."""
    size = (shape if isinstance(shape, int) else math.prod(shape)) * np.dtype(dtype).itemsize
    raw = np.zeros(size + 128, np.uint8)
    address = ctypes.addressof(ctypes.c_char.from_buffer(raw.data))  # `raw.ctypes` is much slower
    return np.ndarray(shape, dtype, raw, -address % 64)


def block_count(nodes: int) -> int:
    return -(-nodes // WIDTH)


def pack_bits(flags: np.ndarray) -> np.ndarray:
    """Pack booleans into int64 masks along the last axis."""
    octets = np.zeros((*flags.shape[:-1], 8 * block_count(flags.shape[-1])), np.uint8)
    packed = np.packbits(flags, axis=-1, bitorder="little")
    octets[..., : packed.shape[-1]] = packed
    return octets.view(np.int64)


def unpack_bits(masks: np.ndarray, count: int) -> np.ndarray:
    return np.unpackbits(masks.view(np.uint8), axis=-1, count=count, bitorder="little").view(bool)


@inline
def first_lanes(count: int) -> int:
    """The mask of the first `count` lanes, or of all 64 if `count` is larger."""
    return ~(-1 << count) if count < WIDTH else -1


def _on_mask(emit: Callable[[Any, ir.Value], ir.Value]) -> Any:
    @intrinsic
    def apply(_: Any, mask: Any) -> Definition:
        return types.int64(types.int64), lambda _, builder, __, args: emit(builder, args[0])

    return apply


count_bits = _on_mask(lambda builder, mask: builder.ctpop(mask))
#: The index of the lowest set bit, or 64 for an empty mask.
lowest_bit = _on_mask(lambda builder, mask: builder.cttz(mask, ir.IntType(1)(0)))
without_lowest_bit = _on_mask(lambda ir_, mask: ir_.and_(mask, ir_.sub(mask, mask.type(1))))
