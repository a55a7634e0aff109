"""Two steps that the compiler does not vectorise by itself, as LLVM's portable vector operations.

Places count the elements of a C-ordered array, and are not checked.
"""

from typing import Any

from llvmlite import ir
from numba import extending
from numba.core import types

intrinsic: Any = extending.intrinsic  # untyped, since callers leave out the first argument
LANE_BYTES = 16  # every processor shuffles quickly within so many
_INDEX = ir.IntType(32)


def address(context: Any, builder: Any, kind: Any, array: Any, place: Any, length: int) -> Any:
    """Of a vector of `length` elements."""
    element = builder.gep(context.make_array(kind)(context, builder, array).data, [place])
    return builder.bitcast(element, ir.VectorType(context.get_data_type(kind.dtype), length).as_pointer())


def _row(builder: Any, place: Any, stride: Any, row: int) -> Any:
    return builder.add(place, builder.mul(stride, stride.type(row)))


def shuffled(builder: Any, a: Any, b: Any, order: list[int]) -> Any:
    return builder.shuffle_vector(a, b, ir.VectorType(_INDEX, len(order))(order))


@intrinsic
def transpose_block(_: Any, source: Any, place: Any, stride: Any, out: Any, out_place: Any, out_stride: Any) -> Any:
    """Turn 2n rows of n pixels into n rows of 2n, where n pixels take LANE_BYTES."""
    n = 8 * LANE_BYTES // source.dtype.bitwidth

    def build(context: Any, builder: Any, signature: Any, values: Any) -> None:
        pixels, start, step, into, out_start, out_step = values
        halves = [
            builder.load(address(context, builder, source, pixels, _row(builder, start, step, i), n), align=1)
            for i in range(2 * n)
        ]
        rows = [shuffled(builder, halves[i], halves[i + n], list(range(2 * n))) for i in range(n)]
        low = [lane + other + i for lane in (0, n) for i in range(n // 2) for other in (0, 2 * n)]
        high = [i + n // 2 for i in low]
        for _ in range(n.bit_length() - 1):  # log2(n) perfect shuffles make a transposition
            rows = [shuffled(builder, rows[i], rows[i + n // 2], half) for i in range(n // 2) for half in (low, high)]
        for i, row in enumerate(rows):
            target = address(context, builder, out, into, _row(builder, out_start, out_step, i), 2 * n)
            builder.store(row, target, align=1)

    return types.none(source, types.intp, types.intp, out, types.intp, types.intp), build


@intrinsic
def weigh_block(_: Any, source: Any, place: Any, stride: Any, weights: Any, first: Any) -> Any:
    """The sum of 4 by 4 unsigned 16-bit pixels, each less 32768, times the 16 signed `weights` from `first` on."""
    sums = ir.VectorType(_INDEX, 8)

    def build(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        pixels, start, step, table, at = values
        rows = [
            builder.load(address(context, builder, source, pixels, _row(builder, start, step, i), 4), align=1)
            for i in range(4)
        ]
        halves = []
        for i in (0, 2):
            pair = shuffled(builder, rows[i], rows[i + 1], list(range(8)))
            pair = builder.xor(pair, pair.type([-32768] * 8))
            by = builder.load(address(context, builder, weights, table, builder.add(at, at.type(4 * i)), 8), align=2)
            products = builder.mul(builder.sext(pair, sums), builder.sext(by, sums))
            # Multiplying and adding neighbours is one instruction.
            halves.append(
                builder.add(*(shuffled(builder, products, products, [k, k + 2, k + 4, k + 6]) for k in (0, 1)))
            )
        total = builder.add(*halves)
        for order in ([2, 3, 0, 1], [1, 0, 3, 2]):
            total = builder.add(total, shuffled(builder, total, total, order))
        return builder.extract_element(total, _INDEX(0))

    return types.int32(source, types.intp, types.intp, weights, types.intp), build
