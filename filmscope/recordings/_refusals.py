"""What cannot be a recording, and how a file that cannot be read is named."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager

import numpy as np

from filmscope._errors import FilmscopeError, RecordingError

# Far above any camera, and low enough that a damaged header cannot exhaust memory.
MAX_SIDE = 65_536
MAX_PIXELS = 2**28
MAX_FRAMES = 2**28
MAX_MISSING = 10**6  # frames in a recording's gaps, each of which takes a row in the analysis


def check_frame(name: str, shape: tuple[int, ...], dtype: np.dtype) -> None:
    """Refuse what cannot be a camera's frame, (height, width[, samples]), before anything is allocated for it."""
    height, width = int(shape[0]), int(shape[1])
    if dtype.kind not in "buif":
        raise RecordingError(f"{name}: its values are {dtype}, not grey levels. Save frames of integers or floats.")
    if not (0 < height <= MAX_SIDE and 0 < width <= MAX_SIDE and height * width <= MAX_PIXELS):
        raise RecordingError(
            f"{name}: a frame of {width} x {height} pixels is empty or beyond the limits ({MAX_SIDE} a side, "
            f"{MAX_PIXELS} in all). If the file is damaged, copy or export it again."
        )
    if len(shape) > 3 or (len(shape) == 3 and not 1 <= shape[2] <= 4):
        raise RecordingError(f"{name}: a frame of shape {tuple(shape)} is neither grey nor RGB. Export one channel.")


def some(names: Sequence[str], shown: int = 5) -> str:
    return ", ".join(names[:shown]) + f" and {len(names) - shown} more" * (len(names) > shown)


@contextmanager
def reading(name: str) -> Iterator[None]:
    """Decoding libraries raise nearly every kind of error on a damaged file; the user gets one kind."""
    try:
        yield
    except (FilmscopeError, ImportError):
        raise
    except Exception as problem:
        raise _unreadable(name, problem) from problem


def _unreadable(name: str, problem: Exception) -> RecordingError:
    cause = getattr(problem, "strerror", None) or str(problem).strip() or type(problem).__name__
    if isinstance(problem, FileNotFoundError | NotADirectoryError | PermissionError):
        return RecordingError(f"{name}: {cause}. Check the path, its permissions, and that its storage is mounted.")
    return RecordingError(f"{name}: cannot be read ({cause}). If it is damaged, copy or export it again.")
