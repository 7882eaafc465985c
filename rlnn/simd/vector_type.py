"""Teaches Numba a vector type, which LLVM maps to whatever instructions the CPU has.

Numba's auto-vectoriser cannot turn a comparison into a bit mask, or a bit mask into a masked
add, and the kernels live on both. So they say it outright: arithmetic on `Lanes` is elementwise,
a number beside one is repeated in each lane, and a comparison gives an int64 with a bit per lane.
The result of two vectors has the type of the first.
"""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import extending, types
from numba.extending import models, overload, register_model

WIDTH = 64
# Untyped, since Numba's stubs expect callers to pass the typing context.
intrinsic: Any = extending.intrinsic

Definition = tuple[Any, Callable[..., ir.Value]]


class Lanes(types.Type):
    def __init__(self, dtype: Any, count: int = WIDTH) -> None:
        self.dtype, self.count = dtype, count
        self.is_float = isinstance(dtype, types.Float)
        super().__init__(f"Lanes({dtype}, {count})")


@register_model(Lanes)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, lanes: Lanes) -> None:
        element = manager.lookup(lanes.dtype).get_value_type()
        super().__init__(manager, lanes, ir.VectorType(element, lanes.count))


def leading_type(*kinds: types.Type) -> Any:
    return next((kind for kind in kinds if isinstance(kind, Lanes)), None)


def as_lanes(context: Any, builder: Any, value: ir.Value, kind: Any, to: Lanes) -> ir.Value:
    """A number in every lane, or a vector in a type that holds its values. Floats only narrow."""
    vector = context.get_value_type(to)
    if not isinstance(kind, Lanes):
        empty, number = vector(ir.Undefined), context.cast(builder, value, kind, to.dtype)
        first = builder.insert_element(empty, number, ir.IntType(32)(0))
        return builder.shuffle_vector(first, empty, ir.VectorType(ir.IntType(32), to.count)(None))
    if kind.is_float:
        return (builder.fptrunc if to.is_float else builder.fptosi)(value, vector)
    resize = builder.sext if to.dtype.bitwidth > kind.dtype.bitwidth else builder.trunc
    return (builder.sitofp if to.is_float else resize)(value, vector)


def elementwise(emit: Callable[..., ir.Value], gives_mask: bool = False) -> Any:
    """A function of two operands, from `emit(builder, their type, left, right)`."""

    @intrinsic
    def apply(_: Any, left: Any, right: Any) -> Definition:
        lanes = leading_type(left, right)

        def build(context: Any, builder: Any, _: Any, args: Any) -> ir.Value:
            a = as_lanes(context, builder, args[0], left, lanes)
            b = as_lanes(context, builder, args[1], right, lanes)
            result = emit(builder, lanes, a, b)
            if not gives_mask:
                return result
            return builder.zext(builder.bitcast(result, ir.IntType(lanes.count)), ir.IntType(64))

        return (types.int64 if gives_mask else lanes)(left, right), build

    return apply


def compare(builder: Any, lanes: Lanes, sign: str, a: ir.Value, b: ir.Value) -> ir.Value:
    return (builder.fcmp_ordered if lanes.is_float else builder.icmp_signed)(sign, a, b)


def _arithmetic(name: str) -> Any:
    def emit(builder: Any, lanes: Lanes, a: ir.Value, b: ir.Value) -> ir.Value:
        if lanes.is_float:
            return getattr(builder, f"f{name}")(a, b, flags=["contract"])
        return getattr(builder, name)(a, b)

    return elementwise(emit)


def _comparison(sign: str) -> Any:
    return elementwise(lambda ir_, lanes, a, b: compare(ir_, lanes, sign, a, b), gives_mask=True)


def _define(symbols: list[Callable[..., Any]], apply: Any) -> None:
    def on_lanes(left: Any, right: Any) -> Any:
        return (lambda left, right: apply(left, right)) if leading_type(left, right) else None

    for symbol in symbols:
        overload(symbol, strict=False, jit_options={"forceinline": True})(on_lanes)


_define([operator.add, operator.iadd], _arithmetic("add"))
_define([operator.sub, operator.isub], _arithmetic("sub"))
_define([operator.mul, operator.imul], _arithmetic("mul"))
_define([operator.truediv], _arithmetic("div"))
_define([operator.xor, operator.ixor], _arithmetic("xor"))
_define([operator.and_], _arithmetic("and_"))
_define([operator.lshift], _arithmetic("shl"))
_define([operator.rshift], _arithmetic("lshr"))  # fills with zeros
_define([operator.eq], _comparison("=="))
_define([operator.lt], _comparison("<"))
_define([operator.le], _comparison("<="))
_define([operator.gt], _comparison(">"))
