"""Sixteen unsigned 16-bit numbers that kernels work on at once, as LLVM's portable vectors.

The compiler vectorises only an innermost loop. With these, a kernel can keep sixteen columns in a register while it
goes down their rows. Places count the elements of a C-ordered array, and are not checked.
"""

from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba.core import cgutils, types
from numba.cpython.unsafe import numbers
from numba.extending import models, register_model

from filmscope_kernels._vectors import address, intrinsic, shuffled

leading_zeros: Any = numbers.leading_zeros
trailing_zeros: Any = numbers.trailing_zeros
LANES = 16
_WORD = ir.IntType(16)
_WORDS, _DOUBLES = ir.VectorType(_WORD, LANES), ir.VectorType(ir.IntType(32), LANES)


class _LanesType(types.Type):
    def __init__(self) -> None:
        super().__init__(name="Lanes")


@register_model(_LanesType)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, _WORDS)


_LANES = _LanesType()


@intrinsic
def load(_: Any, array: Any, place: Any) -> Any:
    """From an array of 8 or 16 bit integers."""

    def build(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        loaded = builder.load(address(context, builder, array, values[0], values[1], LANES), align=1)
        return loaded if loaded.type == _WORDS else builder.zext(loaded, _WORDS)

    return _LANES(array, types.intp), build


@intrinsic
def store(_: Any, array: Any, place: Any, lanes: Any) -> Any:
    def build(context: Any, builder: Any, signature: Any, values: Any) -> None:
        builder.store(values[2], address(context, builder, array, values[0], values[1], LANES), align=1)

    return (types.none(array, types.intp, _LANES), build) if array.dtype.bitwidth == 16 else None


@intrinsic
def each(_: Any, number: Any) -> Any:
    """The number in every lane."""

    def build(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        first = builder.insert_element(_WORDS(None), values[0], _WORD(0))
        return shuffled(builder, first, first, [0] * LANES)

    return _LANES(types.uint16), build


def _called(builder: Any, name: str, gives: Any, *values: Any) -> Any:
    kind = ir.FunctionType(gives, [value.type for value in values])
    return builder.call(cgutils.get_or_insert_function(builder.module, kind, f"llvm.{name}.v{LANES}i16"), values)


@intrinsic
def least(_: Any, lanes: Any) -> Any:
    return types.uint16(_LANES), lambda context, builder, signature, values: _called(
        builder, "vector.reduce.umin", _WORD, *values
    )


@intrinsic
def all_bits(_: Any, lanes: Any) -> Any:
    """Those that any lane has."""
    return types.uint16(_LANES), lambda context, builder, signature, values: _called(
        builder, "vector.reduce.or", _WORD, *values
    )


@intrinsic
def any_set(_: Any, lanes: Any) -> Any:
    def build(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        whole = ir.IntType(16 * LANES)
        return builder.icmp_unsigned("!=", builder.bitcast(values[0], whole), whole(0))

    return types.boolean(_LANES), build


@intrinsic
def lane_bits(_: Any, lanes: Any) -> Any:
    """A bit for each lane that is not 0, the first lane's lowest."""

    def build(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.zext(builder.bitcast(_is_set(builder, values[0]), _WORD), ir.IntType(64))

    return types.uint64(_LANES), build


@intrinsic
def where(_: Any, lanes: Any, chosen: Any, otherwise: Any) -> Any:
    """`chosen` in the lanes that are not 0."""

    def build(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.select(_is_set(builder, values[0]), *values[1:])

    return _LANES(_LANES, _LANES, _LANES), build


def _is_set(builder: Any, lanes: Any) -> Any:
    return builder.icmp_unsigned("!=", lanes, _WORDS(None))


def _each_lane(operation: Callable[[Any, Any], Any]) -> Any:
    def typed(_: Any, a: Any) -> Any:
        return _LANES(_LANES), lambda context, builder, signature, values: operation(builder, *values)

    typed.__name__ = typed.__qualname__ = operation.__name__
    return intrinsic(typed)


@_each_lane
def zeros_below(builder: Any, a: Any) -> Any:
    """The bits below the lowest that is set."""
    return _called(builder, "cttz", _WORDS, a, cgutils.false_bit)


@_each_lane
def zeros_above(builder: Any, a: Any) -> Any:
    return _called(builder, "ctlz", _WORDS, a, cgutils.false_bit)


@_each_lane
def low_bits(builder: Any, count: Any) -> Any:
    """So many of the lowest bits, up to 16, set."""
    one = _DOUBLES([1] * LANES)
    return builder.trunc(builder.sub(builder.shl(one, builder.zext(count, _DOUBLES)), one), _WORDS)


def _lane_by_lane(operation: Callable[[Any, Any, Any], Any]) -> Any:
    def typed(_: Any, a: Any, b: Any) -> Any:
        return _LANES(_LANES, _LANES), lambda context, builder, signature, values: operation(builder, *values)

    typed.__name__ = typed.__qualname__ = operation.__name__
    return intrinsic(typed)


@_lane_by_lane
def plus(builder: Any, a: Any, b: Any) -> Any:
    return builder.add(a, b)


@_lane_by_lane
def times(builder: Any, a: Any, b: Any) -> Any:
    return builder.mul(a, b)


@_lane_by_lane
def common(builder: Any, a: Any, b: Any) -> Any:
    """The bits that both have."""
    return builder.and_(a, b)


@_lane_by_lane
def either(builder: Any, a: Any, b: Any) -> Any:
    """The bits that one or both have."""
    return builder.or_(a, b)


@_lane_by_lane
def equal(builder: Any, a: Any, b: Any) -> Any:
    """All bits, or none."""
    return builder.sext(builder.icmp_unsigned("==", a, b), _WORDS)


@_lane_by_lane
def lesser(builder: Any, a: Any, b: Any) -> Any:
    return _called(builder, "umin", _WORDS, a, b)


@_lane_by_lane
def greater(builder: Any, a: Any, b: Any) -> Any:
    return _called(builder, "umax", _WORDS, a, b)


@_lane_by_lane
def excess(builder: Any, a: Any, b: Any) -> Any:
    """a - b, or 0."""
    return _called(builder, "usub.sat", _WORDS, a, b)


@_lane_by_lane
def mean(builder: Any, a: Any, b: Any) -> Any:
    """Rounded up."""
    one = _DOUBLES([1] * LANES)
    total = builder.add(builder.add(builder.zext(a, _DOUBLES), builder.zext(b, _DOUBLES)), one)
    return builder.trunc(builder.lshr(total, one), _WORDS)


@_lane_by_lane
def share(builder: Any, a: Any, b: Any) -> Any:
    """a times b / 65536."""
    return _called(builder, "umul.fix", _WORDS, a, b, ir.IntType(32)(16))
