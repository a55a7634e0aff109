"""Frames spread over a recording, for the survey."""

import numpy as np

from filmscope._errors import RecordingError, SettingsError
from filmscope.detection import _constants as tuned
from filmscope.detection._setup import open_reference
from filmscope.recordings import Recording
from filmscope.settings import Settings

_LARGE_FRAME = 270_000  # pixels; of larger frames, fewer are taken
_FEWEST = 12
_RUN = 6  # frames read in a row where a seek is dear
_GOLDEN = 0.6180339887


def sample_frames(recording: Recording, span: range, channel: str, most: int) -> tuple[np.ndarray, np.ndarray]:
    """Indices and frames: `most` of them, or fewer if they are large."""
    _, height, width = recording.shape
    count = min(len(span), most, max(_FEWEST, most * _LARGE_FRAME // (height * width)))
    count = min(count, max(tuned.SURVEY_BYTES // (height * width * max(recording.dtype.itemsize, 2)), 3))
    run = 1 if recording.random_access or count == len(span) else min(_RUN, count)
    places = np.arange(count // run)
    # Uneven steps, so that a periodic wave is not caught at one phase.
    slot = len(span) / places.size
    starts = span.start + (places * slot + (places * _GOLDEN % 1) * (slot - run)).astype(int)
    frames = np.empty((starts.size * run, height, width), recording.dtype)
    for i, start in enumerate(starts.tolist()):
        recording.read(start, start + run, channel=channel, out=frames[i * run : (i + 1) * run])
    return (starts[:, None] + np.arange(run)).ravel(), frames


def dry_picture(recording: Recording, settings: Settings, side: str) -> np.ndarray:
    path = settings.wall.of(side).reference
    assert path is not None
    try:
        with open_reference(path, settings) as reference:
            picture = sample_frames(reference, range(len(reference)), settings.recording.channel, tuned.FRAMES)[1]
    except RecordingError as problem:
        raise SettingsError(f"wall.reference: {problem}") from problem
    if picture.shape[1:] != recording.shape[1:]:
        raise SettingsError(
            f"{recording.name}: its frames are {recording.shape[2]} x {recording.shape[1]}, but wall.reference {path} "
            f"is {picture.shape[2]} x {picture.shape[1]}. Take the dry picture with the same camera settings."
        )
    return picture
