"""A 64-wide vector type for kernels, which LLVM maps to whatever instructions the CPU has.

Numba's auto-vectoriser cannot turn a comparison into a bit mask, or a bit mask into a masked
add, and the kernels live on both. So they say it outright: arithmetic on `Lanes` is elementwise,
a number beside one is repeated in each lane, and a comparison gives an int64 with a bit per lane.
"""

import math
import operator
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import extending, types
from numba.core import cgutils
from numba.extending import models, overload, register_model
from numpy.typing import DTypeLike

from rlnn.jit import inline

WIDTH = 64
# Untyped, since Numba's stubs expect callers to pass the typing context.
intrinsic: Any = extending.intrinsic

#: For annotations: these exist inside kernels only.
Vector = Any
Definition = tuple[Any, Callable[..., ir.Value]]


def aligned_zeros(shape: tuple[int, ...], dtype: DTypeLike) -> np.ndarray:
    """Zeros on cache lines of their own: straddling one is slow, and so is sharing one."""
    size = math.prod(shape) * np.dtype(dtype).itemsize
    raw = np.zeros(size + 128, np.uint8)
    start = -raw.ctypes.data % 64
    return raw[start : start + size].view(dtype).reshape(shape)


def block_count(nodes: int) -> int:
    return -(-nodes // WIDTH)


@inline
def last_block_mask(nodes: int) -> int:
    """The lanes of the last block that hold a node."""
    return ~(-2 << (nodes - 1) % WIDTH)


def pack_bits(flags: np.ndarray) -> np.ndarray:
    """Booleans as int64 masks, along the last axis."""
    octets = np.zeros((*flags.shape[:-1], 8 * block_count(flags.shape[-1])), np.uint8)
    packed = np.packbits(flags, axis=-1, bitorder="little")
    octets[..., : packed.shape[-1]] = packed
    return octets.view(np.int64)


def unpack_bits(masks: np.ndarray, count: int) -> np.ndarray:
    return np.unpackbits(masks.view(np.uint8), axis=-1, count=count, bitorder="little").view(bool)


class Lanes(types.Type):
    def __init__(self, dtype: types.Number) -> None:
        self.dtype = dtype
        self.is_float = isinstance(dtype, types.Float)
        super().__init__(f"Lanes({dtype})")


@register_model(Lanes)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, lanes: Lanes) -> None:
        element = manager.lookup(lanes.dtype).get_value_type()
        super().__init__(manager, lanes, ir.VectorType(element, WIDTH))


def _first_lanes(*kinds: types.Type) -> Any:
    return next((kind for kind in kinds if isinstance(kind, Lanes)), None)


def _convert(context: Any, builder: Any, vector: ir.Value, kind: Lanes, to: Lanes) -> ir.Value:
    """To a narrower float, or from an integer to a float or a wider integer."""
    from_integer = builder.sitofp if to.is_float else builder.sext
    return (builder.fptrunc if kind.is_float else from_integer)(vector, context.get_value_type(to))


def _spread(context: Any, builder: Any, value: ir.Value, kind: Any, to: Lanes) -> ir.Value:
    """An operand as the vector type `to`: a number is repeated in every lane."""
    if isinstance(kind, Lanes):
        return _convert(context, builder, value, kind, to)
    empty = context.get_value_type(to)(ir.Undefined)
    first = builder.insert_element(
        empty, context.cast(builder, value, kind, to.dtype), ir.IntType(32)(0)
    )
    return builder.shuffle_vector(first, empty, ir.VectorType(ir.IntType(32), WIDTH)(None))


def _address(context: Any, builder: Any, array: Any, args: Any) -> ir.Value:
    element = builder.gep(context.make_array(array)(context, builder, args[0]).data, [args[1]])
    return builder.bitcast(element, context.get_value_type(Lanes(array.dtype)).as_pointer())


@intrinsic
def load(_: Any, array: Any, start: Any) -> Definition:
    """The 64 items from `start` on, counted through a C-contiguous array of any shape."""

    def build(context: Any, builder: Any, _: Any, args: Any) -> ir.Value:
        return builder.load(_address(context, builder, array, args), align=1)

    return Lanes(array.dtype)(array, types.intp), build


@intrinsic
def store(_: Any, array: Any, start: Any, vector: Any) -> Definition:
    def build(context: Any, builder: Any, _: Any, args: Any) -> ir.Value:
        builder.store(args[2], _address(context, builder, array, args), align=1)
        return context.get_dummy_value()

    return types.none(array, types.intp, Lanes(array.dtype)), build


@intrinsic
def repeat(_: Any, number: Any) -> Definition:
    def build(context: Any, builder: Any, _: Any, args: Any) -> ir.Value:
        return _spread(context, builder, args[0], number, Lanes(number))

    return Lanes(number)(number), build


@intrinsic
def where(_: Any, mask: Any, chosen: Any, otherwise: Any) -> Definition:
    lanes = _first_lanes(chosen, otherwise)

    def build(context: Any, builder: Any, _: Any, args: Any) -> ir.Value:
        return builder.select(
            builder.bitcast(args[0], ir.VectorType(ir.IntType(1), WIDTH)),
            _spread(context, builder, args[1], chosen, lanes),
            _spread(context, builder, args[2], otherwise, lanes),
        )

    return lanes(types.int64, chosen, otherwise), build


@intrinsic
def to_float32(_: Any, vector: Any) -> Definition:
    def build(context: Any, builder: Any, signature: Any, args: Any) -> ir.Value:
        return _convert(context, builder, args[0], vector, signature.return_type)

    return Lanes(types.float32)(vector), build


@intrinsic
def reinterpret(_: Any, vector: Any, dtype: Any) -> Definition:
    """The same bits as another type of the same size."""

    def build(context: Any, builder: Any, signature: Any, args: Any) -> ir.Value:
        return builder.bitcast(args[0], context.get_value_type(signature.return_type))

    return Lanes(dtype.instance_type)(vector, dtype), build


def _elementwise(emit: Callable[[Any, Lanes, ir.Value, ir.Value], ir.Value], mask: bool) -> Any:
    @intrinsic
    def apply(_: Any, left: Any, right: Any) -> Definition:
        lanes = _first_lanes(left, right)

        def build(context: Any, builder: Any, _: Any, args: Any) -> ir.Value:
            a = _spread(context, builder, args[0], left, lanes)
            b = _spread(context, builder, args[1], right, lanes)
            result = emit(builder, lanes, a, b)
            return builder.bitcast(result, ir.IntType(WIDTH)) if mask else result

        return (types.int64 if mask else lanes)(left, right), build

    return apply


def _arithmetic(name: str) -> Any:
    def emit(builder: Any, lanes: Lanes, a: ir.Value, b: ir.Value) -> ir.Value:
        if lanes.is_float:
            return getattr(builder, f"f{name}")(a, b, flags=["contract"])
        return getattr(builder, name)(a, b)

    return _elementwise(emit, mask=False)


def _compare(builder: Any, lanes: Lanes, sign: str, a: ir.Value, b: ir.Value) -> ir.Value:
    return (builder.fcmp_ordered if lanes.is_float else builder.icmp_signed)(sign, a, b)


def _comparison(sign: str) -> Any:
    return _elementwise(lambda ir_, lanes, a, b: _compare(ir_, lanes, sign, a, b), mask=True)


def _extreme(sign: str) -> Any:
    return _elementwise(
        lambda ir_, lanes, a, b: ir_.select(_compare(ir_, lanes, sign, a, b), a, b), mask=False
    )


def _reduction(name: str) -> Any:
    """Folds a float32 vector into one number."""

    @intrinsic
    def apply(_: Any, vector: Any) -> Definition:
        def build(context: Any, builder: Any, _: Any, args: Any) -> ir.Value:
            operands = [ir.FloatType()(0), *args] if name == "fadd" else args
            kind = ir.FunctionType(ir.FloatType(), [operand.type for operand in operands])
            full_name = f"llvm.vector.reduce.{name}.v{WIDTH}f32"
            function = cgutils.get_or_insert_function(builder.module, kind, full_name)
            return builder.call(function, operands, fastmath=["reassoc", "nnan", "nsz"])

        return types.float32(Lanes(types.float32)), build

    return apply


def _on_mask(emit: Callable[[Any, ir.Value], ir.Value]) -> Any:
    @intrinsic
    def apply(_: Any, mask: Any) -> Definition:
        return types.int64(types.int64), lambda _, builder, __, args: emit(builder, args[0])

    return apply


def _define(symbols: list[Callable[..., Any]], apply: Any) -> None:
    def on_lanes(left: Any, right: Any) -> Any:
        return (lambda left, right: apply(left, right)) if _first_lanes(left, right) else None

    for symbol in symbols:
        overload(symbol, strict=False, jit_options={"forceinline": True})(on_lanes)


_define([operator.add, operator.iadd], _arithmetic("add"))
_define([operator.sub, operator.isub], _arithmetic("sub"))
_define([operator.mul, operator.imul], _arithmetic("mul"))
_define([operator.truediv], _arithmetic("div"))
_define([operator.xor, operator.ixor], _arithmetic("xor"))
_define([operator.lshift], _arithmetic("shl"))
_define([operator.rshift], _arithmetic("lshr"))  # fills with zeros
_define([operator.lt], _comparison("<"))
_define([operator.le], _comparison("<="))
_define([operator.gt], _comparison(">"))

maximum, minimum = _extreme(">"), _extreme("<")
largest, smallest, total = _reduction("fmax"), _reduction("fmin"), _reduction("fadd")

count_bits = _on_mask(lambda builder, mask: builder.ctpop(mask))
lowest_bit = _on_mask(lambda builder, mask: builder.cttz(mask, ir.IntType(1)(0)))
without_lowest_bit = _on_mask(lambda ir_, mask: ir_.and_(mask, ir_.sub(mask, mask.type(1))))
