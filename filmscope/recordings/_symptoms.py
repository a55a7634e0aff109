"""Faults that no header declares and only the frames show: repeated frames, interlacing, and axes in another order."""

from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from filmscope.recordings._recording import Recording
from filmscope.recordings._remember import version_of

_SAMPLE_FRAMES = 64  # consecutive: they show two repeats even of a conversion from 24 frames a second to 25
_BAND_PIXELS = 2**15
_REACH = 4  # frames either way in which motion must be seen, so that a still scene is not taken for repeats
# Of the squared change between its neighbours. A repeat changes by nothing, or by a video codec's refinement.
_REPEAT = 0.1
# Neighbouring rows differ by no more than rows two apart, even in white noise, unless they are from different moments.
_COMB = 1.3
_COMB_FRAMES = 4
_OF_ARRAYS = ("array", "NPY", "HDF5", "TIFF", "MATLAB", "MATLAB 7.3")
_SPREAD_FRAMES = 8


class _Distinct(NamedTuple):
    version: object
    frames: np.ndarray


_last: dict[Path | None, _Distinct] = {}


def symptoms(recording: Recording, span: range) -> list[str]:
    """Warnings, from a sample of the frames in `span`. What a setting has decided is not looked for."""
    decided = recording._opened_as[1] if recording._opened_as else {}
    repeats, interlacing = "repeated_frames" not in decided, not ("interlaced" in decided or recording._interlaced)
    first = span.start + (max(len(span) - _SAMPLE_FRAMES, 0) // 2 if recording.random_access else 0)
    sample = range(first, min(first + _SAMPLE_FRAMES, span.stop))
    if len(sample) < 4:
        return []
    rows = _moving_rows(recording, sample)
    frames = recording.read(sample.start, sample.stop, rows=rows)
    warnings = []
    changes = _changes(frames)
    if repeats and (count := int(_is_repeat(changes, _noise(recording, frames)).sum())):
        warnings.append(
            f"{count} of {len(changes)} frames in a sample repeat the frame before. If a change of frame rate added "
            f"them, speeds at the camera's rate are about {count / len(changes):.0%} low: set "
            'recording.repeated_frames to "extra". If they stand in for lost frames, set it to "lost".'
        )
    if interlacing and _is_combed(frames, np.argsort(changes)):
        warnings.append(
            "It looks interlaced: its odd and even rows show different moments, which blurs the interface. Set "
            "recording.interlaced to true to measure the even rows alone."
        )
    is_assumed = "axis_order" not in decided and recording.format in _OF_ARRAYS
    if is_assumed and recording.random_access and _rows_are_frames(recording, span):
        warnings.append(
            "Its frames differ from one another in brightness, and show little within: its axes may be in another "
            'order, with rows taken for time. If time is the last axis, set recording.axis_order to "yxt".'
        )
    return warnings


def distinct_frames(recording: Recording) -> np.ndarray:
    """The frames that do not repeat the one before. It takes a pass over them all, so the last answer is kept."""
    files = recording.files
    version = (version_of(files[0]), version_of(files[-1]), str(recording.details)) if files else None
    known = _last.get(recording.path)
    if known is None or version is None or known.version != version:
        known = _Distinct(version, np.flatnonzero(np.append(True, ~_all_repeats(recording))))
        _last.clear()
        _last[recording.path] = known
    return known.frames


def _all_repeats(recording: Recording) -> np.ndarray:
    rows = _moving_rows(recording, range(min(len(recording), _SAMPLE_FRAMES)))
    changes, noise = [np.empty(0)], [np.empty(0)]
    for start in range(0, len(recording) - 1, _SAMPLE_FRAMES):
        frames = recording.read(start, start + _SAMPLE_FRAMES + 1, rows=rows)
        changes.append(_changes(frames))
        noise.append(np.full(len(frames) - 1, _noise(recording, frames)))
    return _is_repeat(np.concatenate(changes), np.concatenate(noise))


def _moving_rows(recording: Recording, frames: range) -> slice:
    """The band in which the picture changes most."""
    _, height, width = recording.shape
    count = max(_BAND_PIXELS // width, 16)
    if count >= height:
        return slice(0, height)
    one, other = (recording.read(i, i + 1)[0, :, :: max(width // 256, 1)] for i in (frames[0], frames[:8][-1]))
    change = np.nansum(np.square(np.subtract(one, other, dtype=np.float32)), axis=1)
    top = int(np.convolve(change, np.hanning(count), "valid").argmax())
    return slice(top, top + count)


def _changes(frames: np.ndarray) -> np.ndarray:
    """The sum of squared differences from each frame to the next."""
    import cv2

    frames = frames if frames.dtype in (np.uint8, np.uint16) else np.nan_to_num(frames.astype(np.float32))
    return np.array([cv2.norm(frames[i], frames[i + 1], cv2.NORM_L2SQR) for i in range(len(frames) - 1)])


def _noise(recording: Recording, frames: np.ndarray) -> float:
    """The change that fresh sensor noise would bring: that between neighbouring columns. A video codec hides it."""
    if not recording.random_access or frames.shape[2] < 2:
        return np.inf
    return float(_changes(np.stack([frames[0, :, 1:], frames[0, :, :-1]]))[0])


def _is_repeat(changes: np.ndarray, noise: float | np.ndarray) -> np.ndarray:
    """A change that is far below those on both sides of it, and too small to be a quiet moment's noise."""
    if len(changes) < 2:
        return np.zeros(len(changes), bool)
    motion = sliding_window_view(np.pad(changes, _REACH, "reflect"), _REACH).max(axis=1)
    return (changes < _REPEAT * np.minimum(motion[: len(changes)], motion[_REACH + 1 :])) & (changes <= noise / 4)


def _is_combed(frames: np.ndarray, order: np.ndarray) -> bool:
    """Judged on the largest changes between frames, in which a sensor's fixed pattern cancels."""
    chosen = order[-_COMB_FRAMES:]
    change = np.nan_to_num(np.subtract(frames[chosen + 1], frames[chosen], dtype=np.float32))
    if min(change.shape[1:]) < 4:
        return False
    change -= change.mean(axis=2, keepdims=True)  # and so does a sensor's noise by rows

    def combed(planes: np.ndarray) -> bool:
        near, far = (np.square(planes[:, lag:] - planes[:, :-lag]).mean() for lag in (1, 2))
        return bool(near > _COMB * far)

    return combed(change) and not combed(change.swapaxes(1, 2))  # a colour mosaic is combed both ways


def _rows_are_frames(recording: Recording, span: range) -> bool:
    """Gas, liquid and wall lie side by side in a picture. Here they would follow one another in time."""
    step = max(max(recording.shape[1:]) // 64, 1)
    places = np.linspace(span.start, span.stop - 1, _SPREAD_FRAMES).astype(int).tolist()
    frames = np.nan_to_num(np.array([recording.read(i, i + 1)[0, ::step, ::step] for i in places], np.float32))
    in_time, down, across = (frames.mean(axis=axes).var() for axes in ((1, 2), (0, 2), (0, 1)))
    return bool(in_time > 4 * (down + across))
