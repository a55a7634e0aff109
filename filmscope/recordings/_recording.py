"""The interface that every format stands behind."""

import math
import operator
from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager, nullcontext
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal, Self

import numpy as np
from numpy.typing import DTypeLike

from filmscope._errors import RecordingError, SettingsError
from filmscope.recordings._colour import CHANNELS, demosaic, plane_of
from filmscope.recordings._raw import InFile, RawFrames
from filmscope.recordings._refusals import MAX_MISSING, check_frame, reading
from filmscope.recordings._stamps import Timing
from filmscope.recordings._twins import Twins
from filmscope_kernels import READS_FILES

if TYPE_CHECKING:
    import dask.array

_HEADER_BYTES = 4096
_MOST_ASPECT = 10  # a file that says more has nonsense in the place of a pixel's size


class Recording:
    """Frames that are read on demand, from `open_recording`. Use it in a `with` block, and in one thread at a time.

    `recording[i]` is one frame, (height, width), and `recording[i:j]` is a stack, (n, height, width).

    Attributes:
        shape: (frames, height, width).
        dtype: the type of the grey levels, which are the camera's own counts.
        fps: frames a second, or None if the file gives no rate.
        exposure_s: the exposure time in s, or None.
        warnings: what the reader has to say about the file.
    """

    # A reader calls `__init__`, sets whichever of these facts its format gives, and sets `_raw` or has a `_fill`.
    format: str
    fps: float | None = None
    fps_source: Literal["header", "time stamps", "container"] | None = None  # a container's is a playback rate
    ticks: np.ndarray | None = None  # each frame's time in frame periods, from 0; None when that is 0, 1, 2...
    first_frame_number: int = 0
    frame_number_step: int = 1  # how far the camera's count goes on in one frame period
    exposure_s: float | None = None
    pixel_aspect: float = 1.0  # a pixel's width over its height
    white_level: float | None = None  # the value of a saturated pixel, where the format says
    black_level: float = 0.0  # the value of no light in the grey plane, where the format sets one
    random_access: bool = True  # False where a seek costs much decoding
    bayer: str | None = None  # the top-left 2 x 2 pixels, row by row: "RGGB"...
    _orientation: int = 1  # as TIFF and Exif number the ways in which a viewer is to mirror and turn it
    _interlaced: bool = False
    _cut_short: bool = False
    _raw: RawFrames | None = None  # uncompressed frames
    _mirrored: bool = False  # `_fill` reverses the rows of those
    _stamp_s: float | None = None  # when a single picture was taken
    _opened_as: tuple[Path | np.ndarray, dict[str, Any]] | None = None  # the arguments of `open_recording`

    def __init__(self, path: Path | None, shape: tuple[int, ...], dtype: DTypeLike) -> None:
        """`shape` is (frames, height, width), with a last axis of samples for grey and alpha, RGB or RGBA."""
        self.path = path
        self.name = "the array" if path is None else str(path)
        self.shape = (int(shape[0]), int(shape[1]), int(shape[2]))
        self.dtype = np.dtype(dtype).newbyteorder("=")
        self.warnings: list[str] = []
        self.details: dict[str, Any] = {}
        self._samples = tuple(shape[3:])
        self._data_files: tuple[Path, ...] = ()  # where `path` is only a header
        self._closed = False
        check_frame(self.name, shape[1:], self.dtype)
        if self.shape[0] < 1:
            raise RecordingError(f"{self.name}: it holds no whole frame. Copy or export the recording again.")

    def _fill(self, start: int, top: int, out: np.ndarray) -> None:
        """Fill `out`, C-contiguous (n, rows, width[, samples]), from frame `start` and row `top` onward."""
        assert self._raw
        self._raw.fill(start, top, out)

    @property
    def files(self) -> tuple[Path, ...]:
        """Every file that the recording is made of."""
        return () if self.path is None else (self.path, *self._data_files)

    @property
    def _file_names(self) -> Sequence[str]:
        """`files` as text. Making a `Path` costs more than finding its file, and a folder has one for each frame."""
        return list(map(str, self.files))

    @property
    def colour(self) -> bool:
        """Whether the channels differ. A grey recording gives its one plane for any channel."""
        return self.bayer is not None or self._samples >= (3,)

    def read(
        self, start: int, stop: int, *, rows: slice | None = None, channel: str = "grey", out: np.ndarray | None = None
    ) -> np.ndarray:
        """The plane to measure in frames `start` to `stop`: (n, rows, width), C-contiguous, of `dtype`.

        `stop` is clipped to the length. `out` is a C-contiguous buffer of `dtype` and of any shape that is large
        enough; the result is a view of its beginning.
        """
        frames, height, width = self.shape
        top, bottom, step = (0, height, 1) if rows is None else rows.indices(height)
        if not 0 <= start <= min(stop, frames) or step != 1:
            raise IndexError(f"{self.name}: cannot read frames {start} to {stop} of {frames}, rows {rows}")
        if channel not in CHANNELS:
            raise SettingsError(f"{self.name}: there is no channel {channel!r}. Choose from {', '.join(CHANNELS)}.")
        out = self._buffer((min(stop, frames) - start, max(bottom - top, 0), width), out)
        if out.size:
            self._guarded(self._fill_plane, start, top, out, channel)
        return out

    def _fill_plane(self, start: int, top: int, out: np.ndarray, channel: str) -> None:
        if self.bayer is not None:
            # A margin gives each row its true neighbours, and an even first row keeps the pattern's phase.
            first, last = max(top - 2, 0) & ~1, min(top + out.shape[1] + 2, self.shape[1])
            mosaic = np.empty((1, last - first, self.shape[2]), self.dtype)
            for i, plane in enumerate(out):
                self._fill(start + i, first, mosaic)
                plane_of(demosaic(mosaic[0], self.bayer)[top - first :][: len(plane)], channel, plane)
        elif self._samples:
            picture = np.empty((1, *out.shape[1:], *self._samples), self.dtype)
            for i, plane in enumerate(out):
                self._fill(start + i, top, picture)
                plane_of(picture[0], channel, plane)
        else:
            self._fill(start, top, out)

    def _buffer(self, shape: tuple[int, int, int], out: np.ndarray | None) -> np.ndarray:
        if out is None:
            return np.empty(shape, self.dtype)
        size = shape[0] * shape[1] * shape[2]
        if out.dtype != self.dtype or out.size < size or not (out.flags.c_contiguous and out.flags.writeable):
            raise ValueError(f"out must be a writable C-contiguous array of {self.dtype} with room for {shape}")
        return out if out.shape == shape else out.reshape(-1)[:size].reshape(shape)

    def _guarded(self, fill: Callable[..., None], start: int, *arguments: Any) -> None:
        if self._closed:
            raise RecordingError(f"{self.name}: the recording is closed. Open it again.")
        with reading(f"{self.name}, from frame {start}"):
            fill(start, *arguments)

    def __getitem__(self, index: int | slice) -> np.ndarray:
        """A frame or a stack of frames: grey for colour, the mosaic for Bayer, the luma plane for YUV video."""
        if not isinstance(index, slice):
            i = operator.index(index)
            if not -len(self) <= i < len(self):
                raise IndexError(f"{self.name}: there is no frame {i} among {len(self)}")
            return self[i % len(self) : i % len(self) + 1][0]
        chosen = range(len(self))[index]
        out = np.empty((len(chosen), *self.shape[1:]), self.dtype)
        runs = [(chosen.start, out)] if chosen.step == 1 else [(i, out[k : k + 1]) for k, i in enumerate(chosen)]
        for start, run in runs if out.size else []:
            if self.bayer is None:
                self.read(start, start + len(run), out=run)
            else:
                self._guarded(self._fill, start, 0, run)
        return out

    def to_dask(self, chunk_frames: int | None = None) -> "dask.array.Array":
        """`recording[:]` as a lazy Dask array of (frames, height, width), in chunks of `chunk_frames` or about 64 MB.

        Each task opens the file itself, so the array still works once this recording is closed, and on a cluster.
        """
        return import_module(f"{__package__}._lazy").lazy_frames(self, chunk_frames)

    def __len__(self) -> int:
        return self.shape[0]

    def close(self) -> None:
        """Close the recording's files. No frame can be read afterwards."""
        self._closed = True
        if self._raw:
            self._raw.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def __repr__(self) -> str:
        frames, height, width = self.shape
        return f"<Recording {self.name}: {self.format}, {frames} frames of {width} x {height}, {self.dtype}>"

    def _in_file(self, start: int, top: int, shape: tuple[int, int, int]) -> AbstractContextManager[InFile | None]:
        return nullcontext(
            self._raw.in_file(start, top, shape, self.dtype) if self._raw and not self._mirrored else None
        )

    def _twins(self) -> Twins | None:
        """For a single picture: a quicker reader of the files that are like it."""
        return None

    def _note_cut_short(self, promised: int | None) -> None:
        whole = len(self)
        self._cut_short = promised is None or promised > whole
        if promised is None:
            self.warnings.append(f"The file is cut short or damaged: only its first {whole} frames can be read.")
        elif promised > whole:
            missing = promised - whole
            self.warnings.append(f"The file is cut short: {missing} of its {promised} frames are missing.")

    def _note_pixel_size(self, width: float, height: float) -> None:
        """In any one unit."""
        if width > 0 < height and 1 / _MOST_ASPECT <= width / height <= _MOST_ASPECT and abs(width / height - 1) > 1e-3:
            self.pixel_aspect = float(width / height)

    def _note_timing(self, timing: Timing) -> None:
        self.fps, self.fps_source = timing.fps, timing.source
        self.warnings += timing.warnings
        if timing.ticks[-1] - timing.ticks[0] >= len(self):
            self._note_ticks(timing.ticks)

    def _note_ticks(self, ticks: np.ndarray) -> None:
        """Keep increasing frame times, given in frame periods, if they have gaps."""
        ticks = np.asarray(ticks, np.int64) - ticks[0]
        gaps = np.flatnonzero(np.diff(ticks) > 1)
        if (missing := int(ticks[-1]) + 1 - len(ticks)) > MAX_MISSING:
            raise RecordingError(
                f"{self.name}: its frame numbers or stamps leave gaps of {missing} frames in all, and the limit is "
                f"{MAX_MISSING}. Split it at the longest, after frame {np.diff(ticks).argmax()}, or renumber it."
            )
        if gaps.size:
            self.ticks = ticks
            self.warnings.append(
                f"Frames are missing from the sequence: {missing} in {gaps.size} gap(s), the first "
                f"after number {self.first_frame_number + ticks[gaps[0]]}. The others keep their true times."
            )


def in_file(recording: Recording, start: int, stop: int, rows: slice) -> AbstractContextManager[InFile | None]:
    """Gives where files hold just what `read` would give, in whole numbers; or None. A folder's are each held open."""
    is_grey = not (recording.colour or recording._samples) and recording.dtype in (np.uint8, np.uint16)
    if recording._closed or not (is_grey and READS_FILES):
        return nullcontext()
    return recording._in_file(start, rows.start, (stop - start, rows.stop - rows.start, recording.shape[2]))


def file_names(recording: Recording) -> Sequence[str]:
    return recording._file_names


def is_one_picture(recording: Recording) -> bool:
    """And not the first frame of a stack whose others are lost, or lie unreachable in its file."""
    if len(recording) > 1 or recording._cut_short:
        return False
    picture_bytes = math.prod((*recording.shape, *recording._samples)) * recording.dtype.itemsize
    return sum(file.stat().st_size for file in recording.files) < 3 * picture_bytes + _HEADER_BYTES
