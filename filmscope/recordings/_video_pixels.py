"""From a decoded video frame to grey levels, with no change of range or bit depth."""

import ctypes

import av
import numpy as np
from av.video.reformatter import ColorRange

from filmscope.recordings._orientation import from_matrix


def bits_of(frame: av.VideoFrame) -> int:
    form = frame.format
    if form.is_bayer:
        return form.bits_per_pixel
    return max(form.components[0].bits, 8)


def white_level(frame: av.VideoFrame) -> int | None:
    bits = bits_of(frame)
    if not is_yuv(frame):
        return 2**bits - 1 if bits < 16 else None  # 16-bit words may hold a 12-bit camera's counts
    levels: dict[int, int] = {ColorRange.JPEG: 2**bits - 1, ColorRange.MPEG: 235 << (bits - 8)}
    return levels.get(frame.color_range)


def black_level(frame: av.VideoFrame) -> int:
    """Luma has video's limited range unless the file says otherwise."""
    return 16 << (bits_of(frame) - 8) if is_yuv(frame) and frame.color_range != ColorRange.JPEG else 0


def is_yuv(frame: av.VideoFrame) -> bool:
    return not frame.format.is_rgb and len(frame.format.components) >= 3


def is_rgb(frame: av.VideoFrame) -> bool:
    if frame.format.has_palette:
        return bool(np.ptp(palette(frame), axis=1).any())
    return frame.format.is_rgb


def palette(frame: av.VideoFrame) -> np.ndarray:
    """(256, 3), RGB."""
    words = np.frombuffer(ctypes.string_at(frame.planes[1].buffer_ptr, 1024), np.uint32)
    if not (words & 0xFFFFFF).any():  # some cameras leave out the table, and mean the grey levels themselves
        words = np.arange(256, dtype=np.uint32) * 0x010101
    return (words[:, None] >> np.array([16, 8, 0], np.uint32)).astype(np.uint8)


def orientation(frame: av.VideoFrame) -> int:
    matrix = frame.side_data.get("DISPLAYMATRIX")
    return 1 if matrix is None else from_matrix(*np.frombuffer(bytes(matrix), np.int32)[[0, 1, 3, 4]].tolist())


def holds_levels(frame: av.VideoFrame) -> bool:
    """Whether the first plane is the grey picture as it stands."""
    form = frame.format
    if form.has_palette:
        return bool((palette(frame) == np.arange(256)[:, None]).all())
    alone = [component.plane for component in form.components].count(0) == 1
    return alone and not form.is_rgb and not form.is_bit_stream


def grey(frame: av.VideoFrame) -> np.ndarray:
    """The grey or luma plane. It may be a view, which is valid only while `frame` is held."""
    if holds_levels(frame):
        return _plane(frame, 0)
    if frame.format.has_palette:
        return palette(frame)[:, 1][_plane(frame, 0)]
    # Luma interleaved with colour or alpha. A YUV target keeps the range, which a grey one would stretch.
    depth = "" if bits_of(frame) == 8 else f"{bits_of(frame)}le"
    planar = frame.reformat(format=("yuv422p" if is_yuv(frame) else "gray") + depth, threads=1)
    return _plane(planar, 0).copy()


def rgb(frame: av.VideoFrame) -> np.ndarray:
    """(height, width, 3)."""
    form, bits = frame.format, bits_of(frame)
    if form.has_palette:
        return palette(frame)[_plane(frame, 0)]
    if form.is_rgb and form.is_planar:
        return np.stack([_plane(frame, component.plane) for component in form.components[:3]], axis=-1)
    picture: np.ndarray = frame.reformat(format="rgb24" if bits == 8 else "rgb48le", threads=1).to_ndarray()
    return picture if bits in (8, 16) else picture >> (16 - bits)


def _plane(frame: av.VideoFrame, index: int) -> np.ndarray:
    """By address, because a bottom-up frame has a negative stride, which the plane's own buffer does not allow for."""
    plane = frame.planes[index]
    dtype = np.dtype("u1" if bits_of(frame) == 8 else ">u2" if frame.format.is_big_endian else "<u2")
    span = plane.line_size * (plane.height - 1)
    memory = (ctypes.c_char * (abs(span) + plane.width * dtype.itemsize)).from_address(plane.buffer_ptr + min(span, 0))
    strides = plane.line_size, dtype.itemsize
    return np.ndarray((plane.height, plane.width), dtype, memoryview(memory), max(-span, 0), strides)
