"""`empty`, `zeros`, `min` and `max` for kernels. Numba's own compile a function for each type, which takes seconds."""

import operator
from typing import Any

from numba.core import cgutils, types
from numba.np import arrayobj

from filmscope_kernels._vectors import intrinsic


def _allocation(shape: Any, dtype: Any, *, zeroed: bool) -> Any:
    sizes = types.UniTuple(types.intp, len(shape)) if isinstance(shape, types.BaseTuple) else types.intp
    kind = types.Array(dtype.dtype, getattr(sizes, "count", 1), "C")

    def build(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        lengths = [values[0]] if sizes == types.intp else cgutils.unpack_tuple(builder, values[0])
        array = arrayobj._empty_nd_impl(context, builder, kind, lengths)
        if zeroed:
            cgutils.memset(builder, array.data, builder.mul(array.itemsize, array.nitems), 0)
        return array._getvalue()

    return kind(sizes, dtype), build


@intrinsic
def empty(_: Any, shape: Any, dtype: Any) -> Any:
    return _allocation(shape, dtype, zeroed=False)


@intrinsic
def zeros(_: Any, shape: Any, dtype: Any) -> Any:
    return _allocation(shape, dtype, zeroed=True)


def _extreme(typing: Any, a: Any, b: Any, beats: Any) -> Any:
    """As in Python, the first number stays unless the second beats it, so a first NaN stays."""
    kind = typing.unify_types(types.unliteral(a), types.unliteral(b))

    def build(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        compare = context.get_function(beats, types.boolean(kind, kind))
        return builder.select(compare(builder, values[::-1]), values[1], values[0])

    return kind(kind, kind), build


@intrinsic
def min(typing: Any, a: Any, b: Any) -> Any:
    return _extreme(typing, a, b, operator.lt)


@intrinsic
def max(typing: Any, a: Any, b: Any) -> Any:
    return _extreme(typing, a, b, operator.gt)
