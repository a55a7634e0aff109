"""What a video holds: which packet is which frame, and when. A container's own count and seek are only hints."""

from array import array
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

import av
import numpy as np
from av.container import InputContainer

from filmscope._errors import RecordingError
from filmscope.recordings._recording import MAX_PIXELS
from filmscope.recordings._remember import once_per_file

_PACKET = np.dtype([(field, np.int64) for field in ("position", "size", "stamp", "key", "hidden")])


class VideoIndex(NamedTuple):
    packets: np.ndarray  # in the order stored
    frame_of: np.ndarray  # each packet's frame, or -1 if it is not shown
    keys: np.ndarray  # the packets at which decoding can start
    frames: int
    first: av.VideoFrame
    ticks: np.ndarray | None  # None where the stamps are uneven or too coarse to tell
    uneven: bool
    fps: float | None
    promised: int | None  # None where the file breaks off and does not say how long it was
    details: dict[str, Any]


def open_video(path: Path) -> InputContainer:
    # FFmpeg goes by content, and would follow a playlist under a video's name to other files or hosts.
    options = {"format_whitelist": "avi,mov,matroska", "protocol_whitelist": "file", "max_pixels": str(MAX_PIXELS)}
    container = av.open(f"file:{path}", options=options, metadata_errors="replace")
    if not container.streams.video or container.streams.video[0].codec_context is None:
        container.close()
        raise RecordingError(f"{path}: it holds no video that can be decoded. Export it as uncompressed AVI or TIFF.")
    decoder = container.streams.video[0].codec_context
    decoder.thread_count = 1  # Dask supplies the parallelism
    # By default a decoder paints over damage, which would be measured as film.
    decoder.options = {"err_detect": "crccheck+explode", "max_pixels": str(MAX_PIXELS)}
    return container


def stored_packets(container: InputContainer) -> Iterator[av.Packet]:
    return (packet for packet in container.demux(video=0) if packet.size)


def decode(container: InputContainer, packets: Iterator[tuple[int, av.Packet]]) -> Iterator[tuple[int, av.VideoFrame]]:
    """Frames in the order shown, each with its packet's number, which travels through the decoder as its stamp."""
    decoder = container.streams.video[0].codec_context
    for number, packet in packets:
        packet.pts = packet.dts = number
        yield from ((frame.pts or 0, frame) for frame in decoder.decode(packet))
    yield from ((frame.pts or 0, frame) for frame in decoder.decode(None))


@once_per_file
def index_video(path: Path) -> VideoIndex:
    with open_video(path) as container:
        stream = container.streams.video[0]
        is_avi = container.format.name == "avi"
        packets, broken = _list_packets(container, path.stat().st_size)
        stamps = packets["stamp"]
        with open_video(path) as again:
            decoded = decode(again, zip(range(len(packets)), stored_packets(again), strict=False))
            first_packet, first = next(decoded, (0, None))
            if first is None:
                raise RecordingError(f"{path}: it holds no whole frame. Copy or export the recording again.")
            distinct = len(np.unique(stamps)) == len(stamps)
            if stream.codec_context.has_b_frames and (is_avi or not distinct):
                # The frames are stored out of order and the stamps do not give it: only decoding does.
                shown = np.array([first_packet, *(number for number, _ in decoded)])
            else:
                shown = np.argsort(stamps, kind="stable") if distinct else np.arange(len(packets))
                shown = shown[np.flatnonzero(shown == first_packet)[0] :]
                shown = shown[packets["hidden"][shown] == 0]
        ticks, uneven, fps = _timing(stream, np.sort(stamps[shown]))
        missing = _missing_frames(stream, stamps, fps)
        promised = None if broken and missing <= 0 else len(shown) + missing
        if (broken or missing > 0) and (early := stream.codec_context.reorder_depth):
            # The last frames may have been stored ahead of others that were lost, and so come too soon.
            shown, ticks = shown[:-early], None if ticks is None else ticks[:-early]
        frame_of = np.full(len(packets), -1)
        frame_of[shown] = np.arange(len(shown))
        return VideoIndex(
            packets=packets,
            frame_of=frame_of,
            keys=np.flatnonzero((packets["key"] == 1) & (frame_of > 0)),
            frames=len(shown),
            first=first,
            ticks=ticks,
            uneven=uneven,
            fps=fps,
            promised=promised,
            details={
                "container": container.format.long_name,
                "codec": stream.codec_context.name,
                "pixel format": first.format.name,
            },
        )


def _list_packets(container: InputContainer, file_bytes: int) -> tuple[np.ndarray, bool]:
    """The whole packets, and whether the file breaks off after them."""
    stream = container.streams.video[0]
    is_avi = container.format.name == "avi"
    table, broken = array("q"), False
    entries = stream.index_entries
    if is_avi and stream.codec_context.name == "rawvideo" and len(entries) == stream.frames:
        # The index spares a pass over a very large file. It points to each chunk's 8-byte heading.
        for entry in entries:
            if entry.pos + 8 + entry.size > file_bytes:
                break
            table.extend((entry.pos + 8, entry.size, entry.timestamp, 1, 0))
        return np.frombuffer(table, _PACKET), False
    try:
        for packet in stored_packets(container):
            if packet.is_corrupt:
                broken = True
                break
            stamp = packet.dts if is_avi else packet.pts
            table.extend((packet.pos or 0, packet.size, stamp or 0, packet.is_keyframe, packet.is_discard))
    except av.error.InvalidDataError:
        broken = True
    return np.frombuffer(table, _PACKET), broken


def _timing(stream: av.VideoStream, stamps: np.ndarray) -> tuple[np.ndarray | None, bool, float | None]:
    """Each frame's time in frame periods, whether the stamps fit no regular rate, and the playback rate."""
    rate = stream.average_rate or stream.guessed_rate
    fps = float(rate) if rate else None
    intervals = np.diff(stamps)
    if not (rate and stream.time_base and intervals.size):
        return None, False, fps
    nominal = 1 / (rate * stream.time_base)
    if "matroska" in stream.container.format.name and nominal < 4 and nominal.denominator > 1:
        return None, False, fps  # stamps in whole milliseconds cannot tell a dropped frame from rounding
    typical = np.quantile(intervals, 0.5, method="lower")
    if typical <= 0:
        return None, True, fps
    periods = intervals / intervals[np.abs(intervals - typical) <= 0.3 * typical].mean()
    steps = np.rint(periods).astype(np.int64)
    if steps.min() < 1 or np.abs(periods - steps).max() > 0.3:
        return None, True, fps
    ticks = np.concatenate([[0], np.cumsum(steps)])
    if abs(ticks[-1] * float(nominal) - intervals.sum()) > 1:  # the stated rate is an average over the gaps
        fps = float(int(ticks[-1]) / (int(intervals.sum()) * stream.time_base))
    return ticks, False, fps


def _missing_frames(stream: av.VideoStream, stamps: np.ndarray, fps: float | None) -> int:
    """How many more frames the header promises, after the last one found."""
    container = stream.container
    if "mov" in container.format.name:
        return stream.frames - len(stamps) if len(stream.index_entries) in (0, stream.frames) else 0
    if not (fps and stream.time_base):
        return 0
    unit = float(stream.time_base)
    if container.format.name == "avi":  # its count includes the empty chunks of dropped frames
        return int((stream.frames - 1 - np.ptp(stamps)) * unit * fps + 1e-6)
    if "DURATION" in stream.metadata:
        hours, minutes, seconds = map(float, stream.metadata["DURATION"].split(":"))
        end = 3600 * hours + 60 * minutes + seconds
    elif len(container.streams) == 1 and isinstance(container, InputContainer) and container.duration:
        end = container.duration / av.time_base
    else:
        return 0
    shortfall = end - stamps.max() * unit - 1 / fps
    return round(shortfall * fps) if shortfall > 2 * unit else 0
