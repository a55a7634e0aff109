"""A dataset of frames in an HDF5 file."""

import math
from pathlib import Path

import h5py
import numpy as np

from filmscope._errors import RecordingError
from filmscope.recordings._array import stack_shape
from filmscope.recordings._raw import RawFrames, whole_frames
from filmscope.recordings._recording import MAX_FRAMES, MAX_PIXELS, Recording, check_frame

_RATE_NAMES = ("fps", "framerate")  # in any letter case, with or without a separator
_LEAST_SIDE = 8  # a narrower dataset is a table
_CHUNK_CACHE_BYTES = 2**25


class Hdf5Recording(Recording):
    format = "HDF5"

    def __init__(self, path: Path, dataset: str | None = None) -> None:
        """`dataset` may be left out where the file holds one stack of frames, or one picture."""
        self._raw: RawFrames | None = None
        # Network mounts often have no locks, and reading needs none.
        self._file = h5py.File(path, "r", locking=False, rdcc_nbytes=_CHUNK_CACHE_BYTES)
        try:
            self._open(path, dataset)
        except BaseException:
            self._file.close()
            raise

    def _open(self, path: Path, name: str | None) -> None:
        if "format_version" in self._file.attrs and str(self._file.attrs.get("program")) == "filmscope":
            raise RecordingError(f"{path}: a filmscope result, not a recording. Give the camera's file.")
        self._data = data = _choose(path, self._file, name)
        promised, *frame = stack_shape(f"{path}, {data.name}", data.shape or ())
        check_frame(str(path), tuple(frame), data.dtype)
        if promised > MAX_FRAMES or math.prod(data.chunks or ()) > 4 * MAX_PIXELS:
            raise RecordingError(f"{path}: {data.name} has too many frames or too large chunks. Export it again.")
        self._stacked = data.ndim > len(frame)
        super().__init__(path, (_written(data, promised) if self._stacked else 1, *frame), data.dtype)
        self._note_cut_short(promised)
        self.details = {"dataset": data.name, "compression": data.compression or "none"}
        if rate := _stated_rate(data):
            self.fps, self.fps_source = rate, "header"
        # Plain frames are read past the library, whose one lock would let only one thread read at a time.
        plain = data.id.get_type() == h5py.h5t.py_create(data.dtype) and data.file == self._file
        if plain and not self._file.userblock_size and (first := data.id.get_offset()) is not None:
            offsets = whole_frames(path.stat().st_size, first, math.prod(frame) * data.dtype.itemsize, promised)
            if len(offsets) < promised:
                raise RecordingError(f"{path}: {data.name} reaches beyond the end of the file. Copy it again.")
            self._raw = RawFrames(path, offsets, tuple(frame), data.dtype)

    def _fill(self, start: int, top: int, out: np.ndarray) -> None:
        rows = slice(top, top + out.shape[1])
        if self._raw:
            self._raw.fill(start, top, out)
        elif self._stacked:
            target = out.reshape(*out.shape[:2], *self._data.shape[2:])
            self._data.read_direct(target, (slice(start, start + len(out)), rows))
        else:
            out[0] = self._data[rows]

    def close(self) -> None:
        super().close()
        self._file.close()
        if self._raw:
            self._raw.close()


def _choose(path: Path, file: h5py.File, name: str | None) -> h5py.Dataset:
    if name and isinstance(named := file.get(name), h5py.Dataset):
        return named
    stacks: list[h5py.Dataset] = []
    pictures: list[h5py.Dataset] = []

    def consider(_: str, node: h5py.HLObject) -> None:
        if isinstance(node, h5py.Dataset) and node.dtype.kind in "buif" and 2 <= node.ndim <= 4:
            try:
                frames, height, width, *_samples = stack_shape("", node.shape)
            except RecordingError:
                return
            if min(height, width) >= _LEAST_SIDE:
                (stacks if frames > 1 else pictures).append(node)

    file.visititems(consider)
    found = stacks or pictures
    if len(found) == 1 and not name:
        return found[0]
    names = ", ".join(str(node.name) for node in found[:5]) + " and others" * (len(found) > 5)
    if not found:
        raise RecordingError(f"{path}: it holds no dataset of (frames, height, width). Give the camera's file.")
    cause = f"it has no dataset {name!r}" if name else "more than one dataset could be the frames"
    raise RecordingError(f"{path}: {cause}. Set recording.dataset to one of {names}.")


def _written(data: h5py.Dataset, promised: int) -> int:
    """Frames for which room was declared, and which were never written, would read as black."""
    if data.is_virtual or data.external:
        return promised
    if data.chunks is None:
        return promised if data.id.get_storage_size() else 0
    chunks = data.id.get_num_chunks()
    if chunks >= math.prod(-(-size // chunk) for size, chunk in zip(data.shape, data.chunks, strict=True)):
        return promised
    starts: list[int] = []
    data.id.chunk_iter(lambda chunk: starts.append(chunk.chunk_offset[0]))
    each = math.prod(-(-size // chunk) for size, chunk in zip(data.shape[1:], data.chunks[1:], strict=True))
    blocks, counts = np.unique(np.array(starts, np.int64) // data.chunks[0], return_counts=True)
    whole = int(np.logical_and.accumulate((blocks == np.arange(len(blocks))) & (counts == each)).sum())
    return min(whole * data.chunks[0], promised)


def _stated_rate(data: h5py.Dataset) -> float | None:
    for node in (data, data.parent, data.file):
        for key in node.attrs:
            if "".join(filter(str.isalpha, str(key).lower())) in _RATE_NAMES:
                value = np.asarray(node.attrs[key])
                if value.size == 1 and value.dtype.kind in "uif" and 0 < value.item() < math.inf:
                    return float(value.item())
    return None
