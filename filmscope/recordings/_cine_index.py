"""What a Phantom cine's headers say, and where its whole frames lie."""

import os
import struct
from array import array
from collections.abc import Sequence
from pathlib import Path
from typing import Any, BinaryIO, NamedTuple

import numpy as np

from filmscope._errors import RecordingError
from filmscope.recordings._refusals import MAX_FRAMES, check_frame
from filmscope.recordings._remember import once_per_file
from filmscope.recordings._stamps import Timing, timing_of

_PACKED_BITS = {0: None, 256: 10, 1024: 12}
_PIXELS = {8: ("u1", ()), 16: ("<u2", ()), 24: ("u1", (3,)), 48: ("<u2", (3,))}
_SETUP_FIELDS = {
    "flip_h": (756, "i"),
    "flip_v": (760, "i"),
    "rate": (768, "I"),
    "filter": (808, "B"),
    "rotation": (884, "i"),
    "depth": (896, "I"),
    "exposure_ns": (1568, "I"),
    "white": (5736, "i"),
    "camera": (10128, "256s"),
    "decimation": (10388, "f"),  # the older field at 1556 holds stale values
    "precise_rate": (10400, "d"),
}
_STAMPS_BLOCK = 1002
_MOST_BLOCKS = 1000


class CineIndex(NamedTuple):
    frame_shape: tuple[int, ...]
    dtype: np.dtype
    packed_bits: int | None
    row_stride: int
    mosaic: bool
    setup: dict[str, Any]  # only the fields that this version of the camera's software wrote
    offsets: Sequence[int]  # of the pixels
    first_number: int
    promised: int
    damaged: int
    timing: Timing

    @property
    def frames(self) -> int:
        return len(self.offsets)


@once_per_file
def index_cine(path: Path) -> CineIndex:
    with path.open("rb", buffering=0) as file:
        if _read(file, 0, 2) != b"CI":
            raise RecordingError(f"{path}: not a Phantom cine. Copy or export the recording again.")
        kind, version, first_number, promised, bitmap, setup_at, table = _fields(file, 4, "HH8xi4I")
        width, height, bits, packing, frame_bytes = _fields(file, bitmap + 4, "ii2xHII")
        if kind not in (0, 2) or packing not in _PACKED_BITS or bits not in _PIXELS or (packing and bits > 16):
            raise RecordingError(
                f"{path}: its pixels are compressed or of an unknown kind (type {kind}, {bits} bits, packing "
                f"{packing}). Save it as a raw cine."
            )
        packed_bits = _PACKED_BITS[packing]
        dtype, samples = _PIXELS[16 if packed_bits else bits]
        check_frame(str(path), (height, width, *samples), np.dtype(dtype))
        stride = width * (packed_bits or bits) // 8
        if not packed_bits and frame_bytes != height * stride:
            stride += -stride % 4
        setup, blocks = _read_setup(path, file, setup_at)
        places = _read_table(path, file, table, promised, "i8" if version else "u4")
        numbers, offsets, damaged = _whole_frames(file, places, height * stride)
        stamps = _read_stamps(file, blocks, table, promised)

    seconds = None
    if stamps is not None and len(numbers):
        # Subtracted as integers: a float of seconds since 1970 resolves only a quarter of a microsecond.
        stamps = stamps[numbers]
        seconds = (stamps - np.sort(stamps)[len(stamps) // 2]) / 2**32
    rate = next((rate for rate in (setup.get("precise_rate", 0), setup.get("rate", 0)) if 1e-3 < rate < 1e9), 0)
    if not 1e-3 < setup.get("decimation", 0) < 1e9:
        setup["decimation"] = 1
    return CineIndex(
        (height, width, *samples),
        np.dtype(dtype),
        packed_bits,
        stride,
        kind == 2 and not samples,
        setup,
        offsets,
        first_number,
        promised,
        damaged,
        timing_of(numbers, seconds, rate / setup["decimation"]),
    )


def _read_setup(path: Path, file: BinaryIO, start: int) -> tuple[dict[str, Any], int]:
    """The fields, and where the block ends."""
    mark, length = _fields(file, start + 140, "2sH")
    if mark != b"ST":
        raise RecordingError(f"{path}: its camera settings are damaged. Copy or export the recording again.")
    block = _read(file, start, length)
    return {
        name: struct.unpack_from(f"<{form}", block, at)[0]
        for name, (at, form) in _SETUP_FIELDS.items()
        if at + struct.calcsize(form) <= len(block)
    }, start + length


def _read_table(path: Path, file: BinaryIO, start: int, count: int, form: str) -> np.ndarray:
    size = np.dtype(form).itemsize
    end = start + count * size
    first = int.from_bytes(_read(file, start, size), "little")
    if count > MAX_FRAMES or end > os.fstat(file.fileno()).st_size or start < first < end:
        raise RecordingError(
            f"{path}: its header promises {count} frames, but has no room for their places, or passes the limit of "
            f"{MAX_FRAMES}. It is cut short or damaged: copy or export it again."
        )
    return np.frombuffer(_read(file, start, end - start), f"<{form}")


def _whole_frames(file: BinaryIO, places: np.ndarray, frame_bytes: int) -> tuple[np.ndarray, Sequence[int], int]:
    """The sound frames' numbers and pixel offsets, and how many of the others are damaged rather than cut off."""
    last_start = os.fstat(file.fileno()).st_size - frame_bytes
    if hasattr(os, "posix_fadvise"):  # or each look at a frame's heading would fetch its pixels too
        os.posix_fadvise(file.fileno(), 0, 0, os.POSIX_FADV_RANDOM)
    numbers, offsets, within, count = array("q"), array("q"), 0, struct.pack("<I", frame_bytes % 2**32)
    for number, place in enumerate(map(int, places)):
        if place + 8 > last_start:
            continue
        within = number + 1
        heading = _read(file, place, 8) if place > 0 else b""
        length = int.from_bytes(heading[:4], "little")
        if not 8 <= length <= last_start - place:
            continue
        if (heading[4:] if length == 8 else _read(file, place + length - 4, 4)) == count:
            numbers.append(number)
            offsets.append(place + length)
    return np.array(numbers, np.int64), offsets, within - len(numbers)


def _read_stamps(file: BinaryIO, start: int, end: int, count: int) -> np.ndarray | None:
    """In units of 2^-32 s."""
    for _ in range(_MOST_BLOCKS):
        if start + 8 > end:
            break
        size, kind = _fields(file, start, "IH")
        if size < 8 or start + size > end:
            break
        if kind == _STAMPS_BLOCK and size >= 8 + 8 * count:
            return np.frombuffer(_read(file, start + 8, 8 * count), "<i8") & ~3  # the lowest bits are flags
        start += size
    return None


def _fields(file: BinaryIO, at: int, form: str) -> tuple[Any, ...]:
    size = struct.calcsize(f"<{form}")
    if len(data := _read(file, at, size)) < size:
        raise ValueError("its header is cut short, or points beyond the end")
    return struct.unpack(f"<{form}", data)


def _read(file: BinaryIO, at: int, size: int) -> bytes:
    file.seek(at)
    return file.read(size)
