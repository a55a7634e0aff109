"""Packed camera pixels to 16-bit words. The stream has its highest bit first.

The compiler finds no byte shuffle in a plain loop, so a group of pixels is written as portable LLVM vector code.
"""

from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from filmscope_kernels._jit import kernel

_LANES = 16
_WORDS, _INTEGERS, _FLOATS = (ir.VectorType(kind, _LANES) for kind in (ir.IntType(16), ir.IntType(32), ir.FloatType()))


def _codes(builder: Any, address: Any, bits: int) -> Any:
    """Each pixel lies within two bytes: gather those as a word, and shift its neighbours' bits out."""
    starts = [divmod(lane * bits, 8) for lane in range(_LANES)]
    order = ir.VectorType(ir.IntType(32), 2 * _LANES)([at for byte, _ in starts for at in (byte + 1, byte)])
    stored = ir.VectorType(ir.IntType(8), _LANES * bits // 8)
    group = builder.load(builder.bitcast(address, stored.as_pointer()), align=1)
    pairs = builder.bitcast(builder.shuffle_vector(group, group, order), _WORDS)
    return builder.lshr(builder.shl(pairs, _WORDS([bit for _, bit in starts])), _WORDS([16 - bits] * _LANES))


def _levels(builder: Any, codes: Any, curve: Any) -> Any:
    def in_every_lane(value: Any) -> Any:
        vector = builder.insert_element(_FLOATS(None), value, ir.IntType(32)(0))
        return builder.shuffle_vector(vector, vector, _INTEGERS(None))

    def polynomial(terms: list[Any]) -> Any:
        total = terms[0]
        for term in terms[1:]:
            total = builder.fadd(builder.fmul(total, x, flags=["contract"]), term, flags=["contract"])
        return total

    knee, last, beyond, *terms = map(in_every_lane, cgutils.unpack_tuple(builder, curve))
    x = builder.uitofp(codes, _FLOATS)
    level = builder.select(builder.fcmp_ordered("<", x, knee), polynomial(terms[:2]), polynomial(terms[2:]))
    level = builder.select(builder.fcmp_ordered(">", x, last), beyond, level)
    return builder.trunc(builder.fptosi(level, _INTEGERS), _WORDS)


def _typed_group(_: Any, packed: Any, byte: Any, out: Any, pixel: Any, curve: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        source, target = (
            builder.gep(context.make_array(signature.args[k])(context, builder, arguments[k]).data, [arguments[k + 1]])
            for k in (0, 2)
        )
        if curve == types.none:
            words = _codes(builder, source, 12)
        else:
            words = _levels(builder, _codes(builder, source, 10), arguments[4])
        builder.store(words, builder.bitcast(target, _WORDS.as_pointer()), align=2)
        return context.get_dummy_value()

    return types.void(packed, types.intp, out, types.intp, curve), generate


_unpack_group: Any = intrinsic(_typed_group)


@kernel
def unpack(packed: np.ndarray, out: np.ndarray, curve: tuple[np.float32, ...] | None) -> None:
    """Fill `out` with 12-bit counts or, given a curve, with the levels of 10-bit codes. The arrays are flat.

    A curve is several times quicker than a table. It holds: the knee's code; the last code on the curve; the level of
    those beyond; a line's two terms, for codes below the knee; a polynomial's, for the others. The highest power comes
    first, and levels are rounded down.
    """
    bits = 12 if curve is None else 10
    if packed.size * 8 < out.size * bits:
        raise ValueError("too few bytes for the pixels")
    groups, group_bytes = out.size // _LANES, _LANES * bits // 8
    for group in range(groups):
        _unpack_group(packed, group * group_bytes, out, group * _LANES, curve)
    if out.size % _LANES:
        padded, tail = np.empty(group_bytes, np.uint8), np.empty(_LANES, np.uint16)
        for i in range(group_bytes):
            padded[i] = packed[min(groups * group_bytes + i, packed.size - 1)]
        _unpack_group(padded, 0, tail, 0, curve)
        for i in range(out.size % _LANES):
            out[groups * _LANES + i] = tail[i]
