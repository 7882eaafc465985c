"""Teaches Numba a vector type, which LLVM maps to whatever instructions the CPU has.

The kernels need comparisons that give bit masks, and additions under a mask. Numba's automatic
vectoriser produces neither, so they use this explicit type. Arithmetic on `Lanes` is elementwise,
a scalar operand is repeated in each lane, and a comparison gives an int64 with one bit per lane.
An operation on two vectors has the type of the first.
"""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import extending, types
from numba.extending import lower_builtin, models, register_model, type_callable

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
    """Repeat a scalar in every lane, or convert a vector. A float vector cannot be widened."""
    vector = context.get_value_type(to)
    if not isinstance(kind, Lanes):
        empty, number = vector(ir.Undefined), context.cast(builder, value, kind, to.dtype)
        first = builder.insert_element(empty, number, ir.IntType(32)(0))
        return builder.shuffle_vector(first, empty, ir.VectorType(ir.IntType(32), to.count)(None))
    if kind.is_float:
        return (builder.fptrunc if to.is_float else builder.fptosi)(value, vector)
    resize = builder.sext if to.dtype.bitwidth > kind.dtype.bitwidth else builder.trunc
    return (builder.sitofp if to.is_float else resize)(value, vector)


def _on_operands(emit: Callable[..., ir.Value]) -> Callable[..., ir.Value]:
    """The code for `emit(builder, their type, left, right)`, with both operands as vectors."""

    def build(context: Any, builder: Any, signature: Any, args: Any) -> ir.Value:
        left, right = signature.args
        lanes = leading_type(left, right)
        a = as_lanes(context, builder, args[0], left, lanes)
        b = as_lanes(context, builder, args[1], right, lanes)
        return emit(builder, lanes, a, b)

    return build


def elementwise(emit: Callable[..., ir.Value]) -> Any:
    """A function of two operands, from `emit(builder, their type, left, right)`."""

    @intrinsic
    def apply(_: Any, left: Any, right: Any) -> Definition:
        return leading_type(left, right)(left, right), _on_operands(emit)

    return apply


def compare(builder: Any, lanes: Lanes, sign: str, a: ir.Value, b: ir.Value) -> ir.Value:
    return (builder.fcmp_ordered if lanes.is_float else builder.icmp_signed)(sign, a, b)


def _define(symbol: Callable[..., Any], emit: Callable[..., ir.Value], result: Any = None) -> None:
    """Define an operator whose code is emitted inline. An `overload` would compile separately."""

    def result_type(left: Any, right: Any) -> Any:
        lanes = leading_type(left, right)
        return lanes and (result or lanes)

    type_callable(symbol)(lambda _: result_type)
    for operands in (Lanes, types.Any), (types.Number, Lanes), (types.Boolean, Lanes):
        lower_builtin(symbol, *operands)(_on_operands(emit))


def _arithmetic(name: str, *symbols: Callable[..., Any]) -> None:
    def emit(builder: Any, lanes: Lanes, a: ir.Value, b: ir.Value) -> ir.Value:
        if lanes.is_float:
            return getattr(builder, f"f{name}")(a, b, flags=["contract"])
        return getattr(builder, name)(a, b)

    for symbol in symbols:
        _define(symbol, emit)


def _comparison(sign: str, symbol: Callable[..., Any]) -> None:
    def emit(builder: Any, lanes: Lanes, a: ir.Value, b: ir.Value) -> ir.Value:
        flags = compare(builder, lanes, sign, a, b)
        return builder.zext(builder.bitcast(flags, ir.IntType(lanes.count)), ir.IntType(64))

    _define(symbol, emit, types.int64)


_arithmetic("add", operator.add, operator.iadd)
_arithmetic("sub", operator.sub, operator.isub)
_arithmetic("mul", operator.mul, operator.imul)
_arithmetic("div", operator.truediv)
_arithmetic("xor", operator.xor, operator.ixor)
_arithmetic("and_", operator.and_)
_arithmetic("shl", operator.lshift)
_arithmetic("lshr", operator.rshift)  # fills with zeros
_comparison("==", operator.eq)
_comparison("<", operator.lt)
_comparison("<=", operator.le)
_comparison(">", operator.gt)
