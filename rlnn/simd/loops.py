"""What a kernel's loops need and Numba lacks: hints to the compiler, and a shared counter."""

from typing import Any

import numpy as np
from llvmlite import ir
from numba import types

from rlnn.simd.compiling import inline
from rlnn.simd.vector_type import Definition, intrinsic


def new_cursor(threads: int = 1) -> np.ndarray:
    """A counter from which `threads` threads `claim` items, so that a slow one takes fewer."""
    return np.array([0, threads], np.int64)


@inline
def claim(cursor: np.ndarray, items: int, most: int) -> tuple[int, int]:
    """Reserve up to `most` of the items. Returns the first and their count, which is 0 at the end.

    Claims shrink towards the end, so that the threads finish together.
    """
    count = max(min((items - _fetch_and_add(cursor, 0)) // (2 * cursor[1]), most), 1)
    first = _fetch_and_add(cursor, count)
    return first, max(min(count, items - first), 0)


@intrinsic
def _fetch_and_add(_: Any, cursor: Any, count: Any) -> Definition:
    """Add `count` to an int64 array's first item, atomically, and return what it held before."""

    def build(context: Any, builder: Any, _: Any, args: Any) -> ir.Value:
        address = context.make_array(cursor)(context, builder, args[0]).data
        return builder.atomic_rmw("add", address, args[1], "monotonic")

    return types.int64(cursor, types.int64), build


@intrinsic
def stay_rolled(_: Any) -> Definition:
    """Keeps LLVM from unrolling the loop that calls this.

    A short loop of varying length costs one mispredicted branch, but up to three if unrolled.
    """

    def build(context: Any, builder: Any, _: Any, args: Any) -> ir.Value:
        nothing = ir.InlineAsm(ir.FunctionType(ir.VoidType(), []), "", "", side_effect=True)
        builder.call(nothing, [], attrs=["convergent", "nounwind"])
        return context.get_dummy_value()

    return types.none(), build


@intrinsic
def either(_: Any, first: Any, second: Any) -> Definition:
    """`first or second` for int64s, without the branch that LLVM would make of it."""

    def build(context: Any, builder: Any, _: Any, args: Any) -> ir.Value:
        chosen = builder.select(builder.icmp_signed("!=", args[0], args[0].type(0)), *args)
        chosen.set_metadata("unpredictable", builder.module.add_metadata([]))
        return chosen

    return types.int64(types.int64, types.int64), build
