"""Norpix StreamPix sequences, uncompressed."""

import struct
from pathlib import Path
from typing import NamedTuple

import numpy as np

from filmscope._errors import RecordingError
from filmscope.recordings._raw import RawFrames, whole_frames
from filmscope.recordings._recording import Recording
from filmscope.recordings._refusals import MAX_FRAMES, check_frame
from filmscope.recordings._remember import once_per_file
from filmscope.recordings._stamps import Timing, timing_of

_MONO, _BAYER = 100, 101
_HEADER = struct.Struct("<I24xi516x7I4xId28xI")
_STAMP = np.dtype([("s", "<u4"), ("ms", "<u2"), ("us", "<u2")])


class _Index(NamedTuple):
    frame_shape: tuple[int, int]
    dtype: np.dtype
    row_stride: int
    offsets: range
    promised: int
    mosaic: bool
    timing: Timing
    details: dict[str, float]

    @property
    def frames(self) -> int:
        return len(self.offsets)


class SeqRecording(Recording):
    format = "Norpix seq"

    def __init__(self, path: Path) -> None:
        index = _index_seq(path)
        super().__init__(path, (index.frames, *index.frame_shape), index.dtype)
        self._note_cut_short(index.promised)
        if not index.promised:
            self.warnings.append("The header counts no frames, as when recording is interrupted. All were read.")
        self._note_timing(index.timing)
        if index.timing.source == "header" and index.timing.warnings:
            self.fps_source = "container"  # only suggested for playback, and no stamps bear it out
        if index.mosaic:
            self.warnings.append("It is a colour mosaic of an undeclared pattern. Give recording.bayer.")
        self.details = dict(index.details)
        self.white_level = 2 ** index.details["bits"] - 1
        self._raw = RawFrames(path, index.offsets, index.frame_shape, index.dtype, row_stride=index.row_stride)


@once_per_file
def _index_seq(path: Path) -> _Index:
    with path.open("rb") as file:
        header = file.read(_HEADER.size).ljust(_HEADER.size, b"\0")
    magic, version, width, height, bits, depth, size, form, promised, stride, rate, compression = _HEADER.unpack(header)
    if magic != 0xFEED:
        raise RecordingError(f"{path}: not a Norpix sequence. If another camera wrote it, export it as TIFF.")
    if form not in (_MONO, _BAYER) or bits not in (8, 16) or (version >= 5 and compression):
        raise RecordingError(
            f"{path}: its frames are compressed, packed or in colour (format {form}, {bits} bits). "
            "Export an uncompressed grey sequence, or TIFF."
        )
    dtype = np.dtype(f"<u{bits // 8}")
    check_frame(str(path), (height, width), dtype)
    row_bytes = width * dtype.itemsize
    if size not in (height * row_bytes, height * (row_bytes + -row_bytes % 4)) or stride < size:
        raise RecordingError(
            f"{path}: its header is damaged: frames of {width} x {height} do not take {size} bytes in every {stride}. "
            "Copy or export it again."
        )
    stamped = stride >= size + _STAMP.itemsize
    first, needed = 8192 if version >= 5 else 1024, size + stamped * _STAMP.itemsize
    offsets = whole_frames(path.stat().st_size, first, needed, min(promised or MAX_FRAMES, MAX_FRAMES), stride)
    stamps = np.zeros(len(offsets), _STAMP)
    if stamped and offsets:
        with RawFrames(path, range(first + size, offsets[-1] + size + 1, stride), (1, 8), np.dtype("u1")) as raw:
            raw.fill(0, 0, stamps.view("u1").reshape(-1, 1, 8))
    micro = stamps["s"].astype(np.int64) * 10**6 + stamps["ms"].astype(np.int64) * 1000 + stamps["us"] * (version >= 5)
    stated = rate if 1e-3 < rate < 1e9 else 0
    timing = timing_of(np.arange(len(offsets)), (micro - micro[:1]) / 1e6, stated)
    details = {"version": version, "bits": depth if 0 < depth < bits else bits, "header rate": stated}
    return _Index((height, width), dtype, size // height, offsets, promised, form == _BAYER, timing, details)
