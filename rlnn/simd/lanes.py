"""The functions that kernels call on vectors of 64 lanes. Their operators are in vector_type."""

from collections.abc import Iterable
from typing import Any

import numba
from llvmlite import binding, ir
from numba import types

from rlnn.simd.vector_type import (
    WIDTH,
    Definition,
    Lanes,
    as_lanes,
    compare,
    elementwise,
    intrinsic,
    leading_type,
)

QUARTER = 16
#: For annotations: vectors exist inside kernels only.
Vector = Any


@intrinsic
def load(_: Any, array: Any, start: Any) -> Definition:
    """The 64 items from the flat index `start` on, of a C-contiguous array of any shape."""
    return Lanes(array.dtype)(array, types.intp), _load


@intrinsic
def load_like(_: Any, vector: Any, array: Any, start: Any) -> Definition:
    """As `load`, but only as many items as `vector` has lanes."""
    return Lanes(array.dtype, vector.count)(vector, array, types.intp), _load


def _load(context: Any, builder: Any, signature: Any, args: Any) -> ir.Value:
    address = _address(context, builder, signature.args[-2], args[-2:], signature.return_type)
    return builder.load(address, align=1)


@intrinsic
def prefetch(_: Any, array: Any, start: Any) -> Definition:
    """Start to fetch this item's cache line for a later `load`, without waiting for it."""

    def build(context: Any, builder: Any, _: Any, args: Any) -> ir.Value:
        address = _address(context, builder, array, args, Lanes(array.dtype))
        # The arguments mean: for reading, keep in all cache levels, and data rather than code.
        _call(builder, "prefetch.p0", ir.VoidType(), [address, *map(ir.IntType(32), (0, 3, 1))])
        return context.get_dummy_value()

    return types.none(array, types.intp), build


@intrinsic
def store(_: Any, array: Any, start: Any, vector: Any) -> Definition:
    lanes = Lanes(array.dtype, vector.count)

    def build(context: Any, builder: Any, _: Any, args: Any) -> ir.Value:
        builder.store(args[2], _address(context, builder, array, args, lanes), align=1)
        return context.get_dummy_value()

    return types.none(array, types.intp, lanes), build


@intrinsic
def repeat(_: Any, number: Any) -> Definition:
    def build(context: Any, builder: Any, _: Any, args: Any) -> ir.Value:
        return as_lanes(context, builder, args[0], number, Lanes(number))

    return Lanes(number)(number), build


@intrinsic
def convert(_: Any, vector: Any, dtype: Any) -> Definition:
    def build(context: Any, builder: Any, signature: Any, args: Any) -> ir.Value:
        return as_lanes(context, builder, args[0], vector, signature.return_type)

    return Lanes(dtype.instance_type, vector.count)(vector, dtype), build


@intrinsic
def narrowed(_: Any, vector: Any, array: Any) -> Definition:
    """Convert integers to the array's dtype, saturating at the ends of its range."""
    lanes = Lanes(array.dtype, vector.count)

    def build(context: Any, builder: Any, _: Any, args: Any) -> ir.Value:
        value = args[0]
        for name, end in ("smax", array.dtype.minval), ("smin", array.dtype.maxval):
            value = _call(builder, f"{name}.{_suffix(value)}", value.type, [value, value.type(end)])
        return as_lanes(context, builder, value, vector, lanes)

    return lanes(vector, array), build


@intrinsic
def reinterpret(_: Any, vector: Any, dtype: Any) -> Definition:
    """The same bits, cut into lanes of another type."""

    def build(context: Any, builder: Any, signature: Any, args: Any) -> ir.Value:
        return builder.bitcast(args[0], context.get_value_type(signature.return_type))

    count = vector.count * vector.dtype.bitwidth // dtype.instance_type.bitwidth
    return Lanes(dtype.instance_type, count)(vector, dtype), build


@intrinsic
def quarter(_: Any, vector: Any) -> Definition:
    """The first quarter of the lanes. LLVM then drops the code that computes the others."""

    def build(context: Any, builder: Any, _: Any, args: Any) -> ir.Value:
        return _pick(builder, range(vector.count // 4), args[0])

    return Lanes(vector.dtype, vector.count // 4)(vector), build


@intrinsic
def four_times(_: Any, vector: Any) -> Definition:
    """Four copies of a vector, end to end."""

    def build(context: Any, builder: Any, _: Any, args: Any) -> ir.Value:
        return _pick(builder, 4 * list(range(vector.count)), args[0])

    return Lanes(vector.dtype, 4 * vector.count)(vector), build


@intrinsic
def square_root(_: Any, vector: Any) -> Definition:
    def build(context: Any, builder: Any, _: Any, args: Any) -> ir.Value:
        return _call(builder, f"sqrt.{_suffix(args[0])}", args[0].type, args)

    return vector(vector), build


@intrinsic
def where(_: Any, mask: Any, chosen: Any, otherwise: Any) -> Definition:
    lanes = leading_type(chosen, otherwise)

    def build(context: Any, builder: Any, _: Any, args: Any) -> ir.Value:
        mask = builder.trunc(args[0], ir.IntType(lanes.count))
        return builder.select(
            builder.bitcast(mask, ir.VectorType(ir.IntType(1), lanes.count)),
            as_lanes(context, builder, args[1], chosen, lanes),
            as_lanes(context, builder, args[2], otherwise, lanes),
        )

    return lanes(types.int64, chosen, otherwise), build


@intrinsic
def stored(_: Any, mask: Any) -> Definition:
    """Prepare a loaded mask for `where`. Without AVX-512, LLVM might unpack it bit by bit."""

    def build(context: Any, builder: Any, _: Any, args: Any) -> ir.Value:
        if cpu_has("avx512bw"):
            return args[0]
        octets = builder.bitcast(args[0], ir.VectorType(ir.IntType(8), 8))
        copies = _pick(builder, (lane // 8 for lane in range(WIDTH)), octets)
        own_bits = copies.type([1 << lane % 8 for lane in range(WIDTH)])
        flags = builder.icmp_signed("==", builder.and_(copies, own_bits), own_bits)
        return builder.bitcast(flags, args[0].type)

    return types.int64(types.int64), build


def _address(context: Any, builder: Any, array: Any, args: Any, lanes: Lanes) -> ir.Value:
    element = builder.gep(context.make_array(array)(context, builder, args[0]).data, [args[1]])
    return builder.bitcast(element, context.get_value_type(lanes).as_pointer())


def cpu_has(feature: str) -> bool:
    features = getattr(numba.config, "CPU_FEATURES", None)
    if features is None:
        features = binding.get_host_cpu_features().flatten()
    return f"+{feature}" in features.split(",")


def _pick(builder: Any, lanes: Iterable[int], vector: ir.Value) -> ir.Value:
    order = list(lanes)
    places = ir.VectorType(ir.IntType(32), len(order))(order)
    return builder.shuffle_vector(vector, vector, places)


def _call(builder: Any, name: str, result: ir.Type, args: Any, **flags: Any) -> ir.Value:
    kind = ir.FunctionType(result, [arg.type for arg in args])
    module, name = builder.module, f"llvm.{name}"
    function = module.globals.get(name) or ir.Function(module, kind, name)
    return builder.call(function, args, **flags)


def _suffix(vector: ir.Value) -> str:
    return f"v{vector.type.count}{vector.type.element.intrinsic_name}"


def _extreme(sign: str) -> Any:
    return elementwise(lambda ir_, lanes, a, b: ir_.select(compare(ir_, lanes, sign, a, b), a, b))


def _reduction(for_floats: str, for_integers: str) -> Any:
    """A function that reduces a vector to one number, by the named LLVM reduction."""

    @intrinsic
    def apply(_: Any, vector: Any) -> Definition:
        def build(context: Any, builder: Any, _: Any, args: Any) -> ir.Value:
            name, element = for_floats if vector.is_float else for_integers, args[0].type.element
            operands = [element(0), *args] if name == "fadd" else args
            flags = ["reassoc", "nnan", "nsz"] if vector.is_float else []
            full_name = f"vector.reduce.{name}.{_suffix(args[0])}"
            return _call(builder, full_name, element, operands, fastmath=flags)

        return vector.dtype(vector), build

    return apply


maximum, minimum = _extreme(">"), _extreme("<")
largest, smallest = _reduction("fmax", "smax"), _reduction("fmin", "smin")
total = _reduction("fadd", "add")
#: The second operand, as lanes of the first one's type.
like = elementwise(lambda ir_, lanes, a, b: b)
#: A saturating subtraction of integers, which never overflows.
clipped_difference = elementwise(
    lambda ir_, lanes, a, b: _call(ir_, f"ssub.sat.{_suffix(a)}", a.type, [a, b])
)


def _share_of(builder: Any, lanes: Lanes, value: ir.Value, share: ir.Value) -> ir.Value:
    if lanes.is_float:
        return builder.fmul(value, share, flags=["contract"])
    wide = ir.VectorType(ir.IntType(32), lanes.count)
    product = builder.mul(builder.sext(value, wide), builder.sext(share, wide))
    return builder.trunc(builder.lshr(product, wide([16] * lanes.count)), value.type)


def _halved(builder: Any, lanes: Lanes, value: ir.Value, times: ir.Value) -> ir.Value:
    if lanes.is_float:
        return builder.fdiv(value, _call(builder, f"exp2.{_suffix(times)}", times.type, [times]))
    return builder.ashr(value, times)


#: A division by a power of 2. Integers are rounded down.
halved = elementwise(_halved)
#: A product. For int16 it is divided by 65536, which takes no further instruction.
share_of = elementwise(_share_of)
