"""Photron recordings: a header, and beside it an MRAW or AVI file of the same name, or numbered pictures."""

import glob
from pathlib import Path

import numpy as np

from filmscope._errors import RecordingError
from filmscope.recordings._folder import open_folder
from filmscope.recordings._packed import PackedFrames
from filmscope.recordings._photron_facts import describe, is_of_pictures
from filmscope.recordings._photron_header import PhotronHeader, read_header
from filmscope.recordings._raw import RawFrames, whole_frames
from filmscope.recordings._recording import Recording
from filmscope.recordings._refusals import check_frame, reading
from filmscope.recordings._siblings import HEADER_SUFFIXES, sibling


def open_photron(path: Path, hyphen: str | None = None) -> Recording:
    """`path` is the header or the data."""
    by_header = path.suffix.lower() in HEADER_SUFFIXES
    header_path = path if by_header else sibling(path, HEADER_SUFFIXES)
    if header_path is None:
        raise RecordingError(
            f"{path}: its header, {path.stem}.cihx or {path.stem}.cih, is missing, and the frames cannot be read "
            "without it. Copy it into the same folder."
        )
    with reading(str(header_path)):
        header = read_header(header_path)
    if by_header and is_of_pictures(header) and not sibling(path, (".mraw", ".avi")):
        return _open_pictures(header, hyphen)
    data = _data_of(header) if by_header else path
    with reading(str(data)):
        recording = MrawRecording(header, data) if data.suffix.lower() == ".mraw" else _open_avi(header, data)
    recording.path, recording.name, recording._data_files = header_path, str(header_path), (data,)
    describe(recording, header)
    return recording


def _open_pictures(header: PhotronHeader, hyphen: str | None) -> Recording:
    path = header.path
    try:
        recording = open_folder(path.parent, f"{glob.escape(path.stem)}*", hyphen)
    except RecordingError as problem:
        rate = f", with recording.fps = {header.rate / header.step:g}" if header.rate else ""
        raise RecordingError(
            f"{path}: it describes {header.container.upper()} files, and those beside it do not serve ({problem}) "
            f"Give their folder{rate}."
        ) from None
    recording.path, recording.name = path, str(path)
    return recording


def _data_of(header: PhotronHeader) -> Path:
    path = header.path
    suffixes = (".avi",) if header.container == "avi" else (".mraw", ".avi")
    if data := sibling(path, suffixes):
        return data
    raise RecordingError(f"{path}: its frames, {path.stem}{suffixes[0]}, are missing. Copy them into the same folder.")


def _open_avi(header: PhotronHeader, path: Path) -> Recording:
    from filmscope.recordings._video import VideoRecording

    video = VideoRecording(path)
    promised, height, width = header.shape
    # A later export under the same name may hold other frames, and then the header's rate is not its rate.
    if video.shape != header.shape and (header.container != "avi" or len(video) > promised):
        video.close()
        raise RecordingError(
            f"{header.path}: it describes {promised} frames of {width} x {height} in {header.container.upper()}, but "
            f"{path.name} holds {len(video)} of {video.shape[2]} x {video.shape[1]}. Copy the header's own data "
            "beside it, or rename the video and give recording.fps (--fps)."
        )
    if video.shape[1:] != (height, width):
        video.warnings.append(
            f"The video is {video.shape[2]} x {video.shape[1]} pixels, and its header says {width} x {height}. "
            "If it was resized on saving, check the scale."
        )
    if not any("cut short" in warning for warning in video.warnings):
        video._note_cut_short(promised - (0 if video.ticks is None else int(video.ticks[-1]) + 1 - len(video)))
    video.format = "Photron AVI"
    return video


class MrawRecording(Recording):
    format = "Photron MRAW"

    def __init__(self, header: PhotronHeader, path: Path) -> None:
        (promised, height, width), bits = header.shape, header.bits
        if header.colour or bits not in (8, 12, 16):
            raise RecordingError(
                f"{header.path}: {'colour ' * header.colour}MRAW of {bits} bits a pixel is not supported. "
                "Export it as grey MRAW of 8, 12 or 16 bits, or as TIFF or AVI."
            )
        dtype = np.dtype("u1" if bits == 8 else "<u2")
        check_frame(str(header.path), (height, width), dtype)
        file_bytes, frame_bytes = path.stat().st_size, height * width * bits // 8
        offsets = whole_frames(file_bytes, 0, frame_bytes, promised)
        super().__init__(path, (len(offsets), height, width), dtype)
        self._note_cut_short(promised)
        if (extra := file_bytes - promised * frame_bytes) > 0:
            self.warnings.append(
                f"{path.name} is {extra} bytes longer than its header says. Check that the two belong together."
            )
        depth = header.depth if 0 < header.depth < bits else bits
        self.white_level = (2**depth - 1) << (bits - depth if header.shifted else 0)
        self.details = {"bits": depth, "stored bits": bits}
        self._raw = (
            PackedFrames(path, offsets, (height, width), bits)
            if bits == 12
            else RawFrames(path, offsets, (height, width), dtype)
        )
