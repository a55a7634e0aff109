"""Packed camera pixels to 16-bit words. The stream has its highest bit first."""

from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from filmscope_kernels._jit import kernel

_LANES = 16
_BLOCK = 4096  # pixels: unpacked, then linearised while they are still in the first cache


def _group_unpacker(bits: int) -> Any:
    """Unpack `_LANES` pixels by one byte shuffle, which the compiler does not find in a plain loop."""
    starts = [divmod(lane * bits, 8) for lane in range(_LANES)]
    stored = ir.VectorType(ir.IntType(8), _LANES * bits // 8)
    words = ir.VectorType(ir.IntType(16), _LANES)
    order = ir.VectorType(ir.IntType(32), 2 * _LANES)([at for byte, _ in starts for at in (byte + 1, byte)])

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        def address(k: int, vector: Any) -> Any:
            array = context.make_array(signature.args[k])(context, builder, arguments[k])
            return builder.bitcast(builder.gep(array.data, [arguments[k + 1]]), vector.as_pointer())

        group = builder.load(address(0, stored), align=1)
        pairs = builder.bitcast(builder.shuffle_vector(group, group, order), words)
        aligned = builder.shl(pairs, words([bit for _, bit in starts]))
        builder.store(builder.lshr(aligned, words([16 - bits] * _LANES)), address(2, words), align=2)
        return context.get_dummy_value()

    def typed(_: Any, packed: Any, byte: Any, out: Any, pixel: Any) -> Any:
        return types.void(packed, types.intp, out, types.intp), generate

    return intrinsic(typed)


_group_of_10, _group_of_12 = _group_unpacker(10), _group_unpacker(12)


@kernel
def _unpack_tail(packed: np.ndarray, bits: int, out: np.ndarray, first: int, end: int) -> None:
    for pixel in range(first, end):
        byte, bit = pixel * bits // 8, pixel * bits % 8
        out[pixel] = (packed[byte] << 8 | packed[byte + 1]) >> (16 - bits - bit) & ((1 << bits) - 1)


@kernel
def unpack_12(packed: np.ndarray, out: np.ndarray) -> None:
    """Two pixels from three bytes. Both arrays are flat and contiguous, and `packed` holds all of `out`."""
    groups = out.size // _LANES
    for group in range(groups):
        _group_of_12(packed, group * (_LANES * 12 // 8), out, group * _LANES)
    _unpack_tail(packed, 12, out, groups * _LANES, out.size)


@kernel
def unpack_10(packed: np.ndarray, curve: np.ndarray, out: np.ndarray) -> None:
    """Four codes from five bytes, each taken through a curve, which is several times quicker than through a table.

    `curve` is float32: the knee's code; a line's two terms for codes below it; a quartic's five for the others,
    highest power first; the last code on the quartic; the level of codes beyond. Levels are rounded down.
    """
    knee, slope, intercept = curve[0], curve[1], curve[2]
    c4, c3, c2, c1, c0, last, beyond = curve[3], curve[4], curve[5], curve[6], curve[7], curve[8], curve[9]
    for first in range(0, out.size, _BLOCK):
        end = min(first + _BLOCK, out.size)
        for group in range(first // _LANES, end // _LANES):
            _group_of_10(packed, group * (_LANES * 10 // 8), out, group * _LANES)
        if end % _LANES:
            _unpack_tail(packed, 10, out, end - end % _LANES, end)
        block = out[first:end]
        for i in range(block.size):
            code = np.float32(block[i])
            line, quartic = slope * code + intercept, (((c4 * code + c3) * code + c2) * code + c1) * code + c0
            level = line if code < knee else quartic
            block[i] = np.int32(beyond if code > last else level)
