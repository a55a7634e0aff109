"""Packed camera pixels to 16-bit words. The stream has its highest bit first.

The compiler finds no byte shuffle in a plain loop, so a group of pixels is written as portable LLVM vector code.
"""

from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from filmscope_kernels._jit import kernel, lean_kernel
from filmscope_kernels.packing import GROUP, Packing

_WORDS, _INTEGERS, _FLOATS = (ir.VectorType(kind, GROUP) for kind in (ir.IntType(16), ir.IntType(32), ir.FloatType()))


def _codes(builder: Any, address: Any, bits: int) -> Any:
    """Each pixel lies within two bytes: gather those as a word, and shift its neighbours' bits out."""
    starts = [divmod(lane * bits, 8) for lane in range(GROUP)]
    order = ir.VectorType(ir.IntType(32), 2 * GROUP)([at for byte, _ in starts for at in (byte + 1, byte)])
    stored = ir.VectorType(ir.IntType(8), GROUP * bits // 8)
    group = builder.load(builder.bitcast(address, stored.as_pointer()), align=1)
    pairs = builder.bitcast(builder.shuffle_vector(group, group, order), _WORDS)
    return builder.lshr(builder.shl(pairs, _WORDS([bit for _, bit in starts])), _WORDS([16 - bits] * GROUP))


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


@lean_kernel
def unpack_groups(packed: np.ndarray, byte: int, groups: int, packing: Packing, out: np.ndarray, pixel: int) -> None:
    """So many groups of pixels, from that `byte` and to that `pixel` on. The arrays are flat, and are not checked."""
    if packing.bits == 10:
        for group in range(groups):
            _unpack_group(packed, byte + group * (10 * GROUP // 8), out, pixel + group * GROUP, packing.curve)
    else:
        for group in range(groups):
            _unpack_group(packed, byte + group * (12 * GROUP // 8), out, pixel + group * GROUP, None)


@kernel
def unpack(packed: np.ndarray, packing: Packing, out: np.ndarray) -> None:
    """Fill `out` with 12-bit counts, or with the levels of 10-bit codes. The arrays are flat."""
    if packed.size * 8 < out.size * packing.bits:
        raise ValueError("too few bytes for the pixels")
    groups, group_bytes = out.size // GROUP, GROUP * packing.bits // 8
    unpack_groups(packed, 0, groups, packing, out, 0)
    if out.size % GROUP:
        padded, tail = np.empty(group_bytes, np.uint8), np.empty(GROUP, np.uint16)
        for i in range(group_bytes):
            padded[i] = packed[min(groups * group_bytes + i, packed.size - 1)]
        unpack_groups(padded, 0, 1, packing, tail, 0)
        for i in range(out.size % GROUP):
            out[groups * GROUP + i] = tail[i]
