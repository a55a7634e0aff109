"""What would falsify the numbers in any format, undone or named: repeats, interlacing, orientation, oblong pixels."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from filmscope.recordings._orientation import ORIENTATIONS
from filmscope.recordings._recording import Recording
from filmscope.recordings._symptoms import distinct_frames

_FACTS = (
    *("format", "name", "fps", "fps_source", "ticks", "first_frame_number", "frame_number_step", "exposure_s"),
    *("pixel_aspect", "white_level", "random_access", "warnings", "details", "_orientation"),
)


def corrected(
    recording: Recording,
    bayer: str | None = None,
    obey_orientation: bool | None = None,
    interlaced: bool | None = None,
    repeated_frames: str | None = None,
) -> Recording:
    """The arguments are the settings of those names."""
    if bayer and not recording.colour:
        recording.bayer = bayer
    if repeated_frames in ("extra", "lost"):
        recording = _WithoutRepeats(recording, repeated_frames)
    if recording._interlaced and interlaced is None:
        recording.warnings.append(
            "The file says that it is interlaced: its odd and even rows are from different moments. The even rows "
            "are measured, and the odd ones are interpolated, so give the rate of whole frames. Set "
            "recording.interlaced to true to agree, or to false to use every row."
        )
    if (recording._interlaced if interlaced is None else interlaced) and recording.shape[1] > 1:
        recording = _OneField(recording)
    way = ORIENTATIONS.get(recording._orientation)
    if way and obey_orientation:
        recording = _Shown(recording)
    elif way and obey_orientation is None:
        recording.warnings.append(
            f"Its orientation tag tells viewers to {way.words}. It is measured as stored, neither rotated nor "
            "flipped, so the wall's side and the speed's sign may differ from what you see. Set "
            "recording.obey_orientation to true to measure it as shown, or to false to agree."
        )
    if recording.pixel_aspect != 1:
        recording.warnings.append(
            f"The file says that its pixels are not square: their aspect, width over height, is "
            f"{recording.pixel_aspect:.4g}. scale.px_per_mm is taken across the wall, and the scale along it follows "
            "from that aspect unless scale.px_per_mm_along or a calibration gives it."
        )
    return recording


class _Derived(Recording):
    """A recording that is made from the planes of another."""

    def __init__(self, source: Recording, shape: tuple[int, ...]) -> None:
        super().__init__(source.path, shape, source.dtype)
        self._source, self._interlaced = source, source._interlaced
        vars(self).update({fact: getattr(source, fact) for fact in _FACTS})

    @property
    def files(self) -> tuple[Path, ...]:
        return self._source.files

    @property
    def _file_names(self) -> Sequence[str]:
        return self._source._file_names

    @property
    def colour(self) -> bool:
        return self._source.colour

    def _fill(self, start: int, top: int, out: np.ndarray) -> None:
        self._fill_plane(start, top, out, "grey")

    def close(self) -> None:
        super().close()
        self._source.close()


class _WithoutRepeats(_Derived):
    def __init__(self, source: Recording, cause: str) -> None:
        self._kept = kept = distinct_frames(source)
        super().__init__(source, (len(kept), *source.shape[1:]))
        self.details["repeated frames left out"] = repeats = len(source) - len(kept)
        ticks = kept if source.ticks is None else source.ticks[kept]
        if cause == "extra":
            ticks = ticks - (kept - np.arange(len(kept)))
            if self.fps:
                self.fps *= 1 - repeats / (int(ticks[-1]) + 1 + repeats)
        self.ticks = ticks if ticks[-1] >= len(kept) else None

    def _fill_plane(self, start: int, top: int, out: np.ndarray, channel: str) -> None:
        rows = slice(top, top + out.shape[1])
        for i, frame in zip(self._kept[start : start + len(out)].tolist(), out, strict=True):
            self._source.read(i, i + 1, rows=rows, channel=channel, out=frame)


class _OneField(_Derived):
    def __init__(self, source: Recording) -> None:
        super().__init__(source, source.shape)
        self.details["interlacing"] = "odd rows interpolated"

    def _fill_plane(self, start: int, top: int, out: np.ndarray, channel: str) -> None:
        first = top & ~1
        rows = slice(first, top + out.shape[1] + 1)
        field = self._source.read(start, start + len(out), rows=rows, channel=channel)[:, ::2]
        places = np.arange(top - first, top - first + out.shape[1])
        above, below = field[:, places // 2], field[:, np.minimum((places + 1) // 2, field.shape[1] - 1)]
        mean = np.add(above, below, dtype=np.result_type(self.dtype, np.float32)) / 2
        out[...] = mean if self.dtype.kind == "f" else np.rint(mean)


class _Shown(_Derived):
    def __init__(self, source: Recording) -> None:
        self._way = way = ORIENTATIONS[source._orientation]
        frames, height, width = source.shape
        super().__init__(source, (frames, width, height) if way.exchanged else source.shape)
        self.pixel_aspect **= -1 if way.exchanged else 1
        self.details["orientation"] = way.words

    def _fill_plane(self, start: int, top: int, out: np.ndarray, channel: str) -> None:
        frames = self._source.read(start, start + len(out), channel=channel)
        out[...] = self._way.shown(frames)[:, top : top + out.shape[1]]
