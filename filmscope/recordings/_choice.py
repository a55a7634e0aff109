"""Which of a file's arrays is the frames, and which other files they may come from."""

import os
from collections.abc import Callable, Mapping
from pathlib import Path

from filmscope._errors import RecordingError
from filmscope.recordings._array import frames_shape
from filmscope.recordings._refusals import some

_LEAST_SIDE = 8  # a narrower array is a table


class NoFrames(RecordingError):
    """The file is sound, and holds something else."""


def choose_frames(path: Path, counts: Mapping[str, int], name: str | None, *, matlab: bool = False) -> str:
    """The array that is named, or the only stack, or else the only picture. `counts` has each one's frames."""
    if name is not None and name in counts:
        return name
    found = [key for key, count in counts.items() if count > 1] or [key for key, count in counts.items() if count]
    if len(found) == 1 and not name:
        return found[0]
    if not found:
        layout = "(height, width, frames), outside any struct or cell" if matlab else "(frames, height, width)"
        raise NoFrames(f"{path}: it holds no dataset of {layout}. Give the camera's file.")
    cause = f"it has no dataset {name!r}" if name else "more than one dataset could be the frames"
    refusal = RecordingError if counts[found[0]] > 1 else NoFrames
    raise refusal(f"{path}: {cause}. Set recording.dataset to one of {some(found)}.")


def frames_in(shape: tuple[int, ...], axes: Callable[[], str]) -> int:
    """0 for an array that cannot be pictures."""
    try:
        frames, height, width, *_ = frames_shape(shape, axes())
    except RecordingError:
        return 0
    return frames if min(height, width) >= _LEAST_SIDE else 0


def is_rate_name(name: str) -> bool:
    """In any letter case, with or without a separator."""
    return "".join(filter(str.isalpha, name.lower())) in ("fps", "framerate")


def check_within(path: Path, other: Path, within: Path | None) -> None:
    """Refuse the data that `path` refers to, if they lie outside both its own folder and `within`."""
    real = Path(os.path.realpath(other))
    roots = path.parent, Path(os.path.realpath(path)).parent, within or path.parent
    if not any(real.is_relative_to(os.path.realpath(root)) for root in roots):
        raise RecordingError(
            f"{path}: it takes data from {real}, which is outside its archive, {roots[-1]}. Move that file into the "
            "archive, or give a folder that holds both as the input."
        )
