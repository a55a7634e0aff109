"""Video files, through PyAV."""

from array import array
from collections.abc import Iterator
from itertools import chain
from pathlib import Path

import av
import numpy as np
from av.container import InputContainer

from filmscope._errors import RecordingError
from filmscope.recordings import _video_pixels as pixels
from filmscope.recordings._colour import plane_of
from filmscope.recordings._raw import RawFrames
from filmscope.recordings._recording import Recording
from filmscope.recordings._video_index import VideoIndex, decode, index_video, open_video, stored_packets


class VideoRecording(Recording):
    format = "video"

    def __init__(self, path: Path) -> None:
        self._path = path
        self._index = index = index_video(path)
        first, bits = index.first, pixels.bits_of(index.first)
        if bits > 16 or "f16" in first.format.name:
            raise RecordingError(f"{path}: its pixels are {first.format.name}. Export 8 to 16 bits, or TIFF.")
        samples = (3,) if pixels.is_rgb(first) else ()
        super().__init__(path, (index.frames, first.height, first.width, *samples), "u1" if bits == 8 else "u2")
        self.details = {**index.details, "bits": bits}
        self.white_level, self.black_level = pixels.white_level(first), pixels.black_level(first)
        if index.fps:
            self.fps, self.fps_source = index.fps, "container"
        self.random_access = len(index.keys) >= len(self) - 1
        self._note_cut_short(index.promised)
        if index.ticks is not None:
            self._note_ticks(index.ticks)
        if index.uneven:
            self.warnings.append(index.uneven)
        self._orientation, self._interlaced = pixels.orientation(first), index.interlaced
        self._note_pixel_size(index.aspect, 1)
        self._raw = _raw_frames(path, index)
        self._container: InputContainer | None = None
        self._decoded: Iterator[tuple[int, av.VideoFrame]] = iter(())
        self._latest: tuple[int, av.VideoFrame] | None = None

    @property
    def colour(self) -> bool:
        return super().colour or pixels.is_yuv(self._index.first)

    def _fill(self, start: int, top: int, out: np.ndarray) -> None:
        if self._raw:
            self._raw.fill(start, top, out)
            return
        for i, picture in enumerate(out, start):
            frame = self._frame(i)
            picture[...] = (pixels.rgb(frame) if self._samples else pixels.grey(frame))[top : top + len(picture)]

    def _fill_plane(self, start: int, top: int, out: np.ndarray, channel: str) -> None:
        if channel == "grey" or not pixels.is_yuv(self._index.first):
            super()._fill_plane(start, top, out, channel)
            return
        for i, plane in enumerate(out, start):
            plane_of(pixels.rgb(self._frame(i))[top : top + len(plane)], channel, plane)

    def _frame(self, wanted: int) -> av.VideoFrame:
        if self._latest and self._latest[0] == wanted:
            return self._latest[1]
        index, first = self._index, self._index.first
        frame = None
        if self._latest and self._latest[0] == wanted - 1:
            frame = self._advance(wanted)
        else:
            keys = index.keys[index.frame_of[index.keys] <= wanted]
            if self._latest and self._latest[0] < wanted and (index.frame_of[keys] <= self._latest[0] + 1).all():
                frame = self._advance(wanted)
            else:
                # Not every packet that a container calls a key frame can be decoded alone. The start always can.
                for key in [*keys[::-1][:2].tolist(), 0]:
                    self._decoded = self._decode_from(key)
                    if (frame := self._advance(wanted)) is not None:
                        break
        if frame is None or frame.is_corrupt:
            raise RecordingError(
                f"{self.name}: frame {wanted} is damaged. Copy the file again, or choose frames that leave it out."
            )
        if (frame.height, frame.width, frame.format.name) != (first.height, first.width, first.format.name):
            raise RecordingError(f"{self.name}: the picture's size or type changes at frame {wanted}. Split the file.")
        return frame

    def _advance(self, wanted: int) -> av.VideoFrame | None:
        self._latest = None
        try:
            for packet, frame in self._decoded:
                number = self._index.frame_of[packet]
                if number == wanted:
                    self._latest = wanted, frame
                    return frame
                if number > wanted:
                    break
        except av.FFmpegError as problem:
            if isinstance(problem, FileNotFoundError):
                raise
        return None

    def _decode_from(self, key: int) -> Iterator[tuple[int, av.VideoFrame]]:
        packets = self._index.packets
        if self._container is None or key == 0:
            self._release()
            self._container = open_video(self._path)
            if key:  # the first packet may carry what all the others need, such as the palette
                self._container.streams.video[0].codec_context.decode(next(stored_packets(self._container)))
        container = self._container
        if key:
            container.seek(int(packets["stamp"][key]), stream=container.streams.video[0])
        stored = stored_packets(container)
        head = next(stored, None)
        landed = self._index.numbers_of(head) if head and key else [0]
        if head is None or len(landed) != 1 or landed[0] > key:
            return
        decoded = decode(container, self._needed(chain([head], stored), int(landed[0]), key))
        for number, frame in decoded:
            if key == 0 or (number == key and frame.key_frame):
                yield number, frame
                yield from decoded
            return

    def _needed(self, stored: Iterator[av.Packet], first: int, key: int) -> Iterator[tuple[int, av.Packet]]:
        """Frames that are stored after a key frame and shown before it depend on what came earlier."""
        frame_of, sizes = self._index.frame_of, self._index.packets["size"]
        for number, packet in zip(range(first, len(frame_of)), stored, strict=False):
            if packet.size != sizes[number]:  # the file has changed since it was indexed
                return
            if number >= key and not 0 <= frame_of[number] < (frame_of[key] if key else 0):
                yield number, packet

    def _release(self) -> None:
        if self._container is not None:
            self._container.close()
            self._container = None

    def close(self) -> None:
        super().close()
        self._decoded, self._latest = iter(()), None
        self._release()


def _raw_frames(path: Path, index: VideoIndex) -> RawFrames | None:
    """Uncompressed 8-bit grey AVI, as cameras write it, needs no decoder, and so can be read by rows."""
    first, packets = index.first, index.packets
    size = int(packets["size"][0])
    plain = index.details["codec"] == "rawvideo" and "AVI" in index.details["container"]
    if not (plain and first.format.name in ("gray", "pal8") and pixels.holds_levels(first)):
        return None
    if (packets["size"] != size).any() or size % first.height or not 0 <= size // first.height - first.width < 4:
        return None
    offsets = array("q", packets["position"].tobytes())
    layout = (first.height, first.width), np.dtype(np.uint8)
    with path.open("rb") as file:
        file.seek(offsets[0])
        stored = np.frombuffer(file.read(size), np.uint8).reshape(first.height, -1)[:, : first.width]
    # The decoder knows the row order from the header. Its first frame shows it, unless that is symmetrical.
    upright, flipped = (np.array_equal(rows, pixels.grey(first)) for rows in (stored, stored[::-1]))
    if upright == flipped:
        return None
    return RawFrames(path, offsets, *layout, row_stride=size // first.height, bottom_up=flipped)
