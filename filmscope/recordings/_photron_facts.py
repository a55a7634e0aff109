"""What a Photron header says of the frames beside it."""

from pathlib import Path

import numpy as np

from filmscope._errors import RecordingError
from filmscope.recordings._photron_header import PhotronHeader, read_header
from filmscope.recordings._recording import Recording
from filmscope.recordings._refusals import reading


def describe_pictures(recording: Recording, headers: list[Path], first_name: str, numbers: np.ndarray) -> np.ndarray:
    """Give numbered pictures the facts of the header beside them. Returns their `numbers` in saved frames."""
    own = [path for path in headers if first_name.lower().startswith(path.stem.lower())]
    own = own or (headers if len({path.stem for path in headers}) == 1 else [])  # the pictures may have been renamed
    if not own:
        return numbers
    path = max(own, key=lambda path: (len(path.stem), path.suffix.lower()))
    try:
        with reading(str(path)):
            header = read_header(path)
    except RecordingError as problem:
        recording.warnings.append(f"The header beside the pictures is ignored. {problem}")
        return numbers
    if not is_of_pictures(header) or header.shape[1:] != recording.shape[1:] or len(numbers) > header.shape[0]:
        recording.warnings.append(f"{path.name} describes other frames than these pictures, and is ignored.")
        return numbers
    recording._data_files = (path,)
    describe(recording, header)
    if not (numbers % header.step).any():  # they bear the camera's own numbers
        numbers = numbers // header.step
    if (absent := header.shape[0] - int(numbers[-1]) - 1) > 0:
        recording.warnings.append(f"{path.name} counts {header.shape[0]} frames: {absent} are missing from the ends.")
    return numbers


def is_of_pictures(header: PhotronHeader) -> bool:
    return header.container not in ("mraw", "avi", "")


def describe(recording: Recording, header: PhotronHeader) -> None:
    if header.rate:
        recording.fps, recording.fps_source = header.rate / header.step, "header"
    recording.first_frame_number, recording.frame_number_step = header.start, header.step
    recording.exposure_s = header.exposure_s
    recording.details |= header.details
    if header.step > 1 and header.rate:
        recording.warnings.append(
            f"The header says that one frame in {header.step} was saved, so the rate is {recording.fps:g} a second "
            f"and not the camera's {header.rate:g}. If that is wrong, give recording.fps (--fps)."
        )
