"""What a video holds: which packet is which frame, and when. A container's own count and seek are only hints."""

from array import array
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

import av
import numpy as np
from av.container import InputContainer

from filmscope._errors import RecordingError
from filmscope.recordings._refusals import MAX_PIXELS
from filmscope.recordings._remember import once_per_file
from filmscope.recordings._stamps import UNEVEN, beats, on_beat

_PACKET = np.dtype([(field, np.int64) for field in ("position", "size", "stamp", "key", "hidden")])
_CONTAINERS = "avi,mov,matroska,mpegts,mpeg,mpegvideo,asf"
_PROGRESSIVE = (0, 1)  # FFmpeg's field orders: unknown, and none
_CLOCKS = (600, 1000)  # counts a second: QuickTime's, and milliseconds
_FAST_RATES = (360, 400, 480, 500, 600, 720, 800, 960)
_UNSTAMPED = -(2**62)


class VideoIndex(NamedTuple):
    packets: np.ndarray  # in the order stored
    frame_of: np.ndarray  # each packet's frame, or -1 if it is not shown
    keys: np.ndarray  # the packets at which decoding can start
    frames: int
    first: av.VideoFrame
    ticks: np.ndarray | None  # None where the stamps are uneven or too coarse to tell
    uneven: str  # a warning, if so
    interlaced: bool
    aspect: float
    fps: float | None
    promised: int | None  # None where the file breaks off and does not say how long it was
    details: dict[str, Any]

    def numbers_of(self, packet: av.Packet) -> np.ndarray:
        """Those that it may be. In WMV, several share a position."""
        numbers = np.flatnonzero(self.packets["position"] == packet.pos)
        return numbers[self.packets["stamp"][numbers] == packet.pts] if len(numbers) > 1 else numbers


def open_video(path: Path) -> InputContainer:
    # FFmpeg goes by content, and would follow a playlist under a video's name to other files or hosts.
    options = {"format_whitelist": _CONTAINERS, "protocol_whitelist": "file", "max_pixels": str(MAX_PIXELS)}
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
            distinct = len(np.unique(stamps)) == len(stamps) and _UNSTAMPED not in stamps
            is_stream = container.format.name.startswith("mpeg")
            # A camcorder stores each field as a packet of its own.
            has_fields = is_stream and (first.interlaced_frame or not distinct)
            if has_fields or (stream.codec_context.has_b_frames and (is_avi or not distinct)):
                # The stamps do not say which packets are frames, or in what order they are shown: only decoding does.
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
            interlaced=bool(first.interlaced_frame) or stream.codec_context.field_order not in _PROGRESSIVE,
            aspect=float(stream.sample_aspect_ratio or stream.codec_context.sample_aspect_ratio or 1),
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
            stamp = _UNSTAMPED if stamp is None else stamp
            table.extend((packet.pos or 0, packet.size, stamp, packet.is_keyframe, packet.is_discard))
    except av.error.InvalidDataError:
        broken = True
    return np.frombuffer(table, _PACKET), broken


def _timing(stream: av.VideoStream, stamps: np.ndarray) -> tuple[np.ndarray | None, str, float | None]:
    """Each frame's time in frame periods, a warning if the stamps cannot give that, and the playback rate."""
    is_bare = stream.container.format.name == "mpegvideo"  # whose stamps are FFmpeg's guesses
    rate = stream.guessed_rate if is_bare else stream.average_rate or stream.guessed_rate
    fps = float(rate) if rate else None
    if not (stream.time_base and len(stamps) > 1) or stamps[0] == _UNSTAMPED or is_bare:
        return None, "", fps
    span = int(stamps[-1] - stamps[0])
    nominal = float(1 / (rate * stream.time_base)) if rate else None
    # Only Matroska states the period itself. Elsewhere the rate is an average over any gaps.
    stated = nominal if "matroska" in stream.container.format.name else None
    if stated and stated < 1:
        lost = round(span / stated) + 1 - len(stamps)
        too_coarse = f"About {lost} frames were dropped, and the time stamps are too coarse to show where. {UNEVEN}"
        return None, too_coarse if lost > 1 / stated + 1 else "", fps
    periods = [stated] if stated else _likely_periods(stream, stamps)
    ticks = next((ticks for period in periods if (ticks := on_beat(stamps, period)) is not None), None)
    ticks = beats(stamps) if ticks is None else ticks
    if ticks is None:
        return None, UNEVEN, fps
    if nominal is None or abs(ticks[-1] * nominal - span) > 1:
        fps = float(1 / (np.polyfit(ticks, stamps - stamps[0], 1)[0] * stream.time_base))
    return ticks, "", fps


def _likely_periods(stream: av.VideoStream, stamps: np.ndarray) -> list[float]:
    """In counts, the longest first, where a standard clock is so coarse that a long interval need not be a gap."""
    intervals, clock = np.diff(stamps), 1 / (stream.time_base or 1)
    if stream.container.format.name == "avi" or clock not in _CLOCKS or intervals.min() != 1:
        return []
    steady = intervals.mean() + np.linspace(-1, 1, 41) / len(intervals)  # the whole span is known to one count
    periods = [*steady.tolist(), *(float(clock / rate) for rate in _FAST_RATES)]
    return sorted((period for period in periods if 1.03 < period < 2), reverse=True)


def _missing_frames(stream: av.VideoStream, stamps: np.ndarray, fps: float | None) -> int:
    """How many more frames the header promises, after the last one found."""
    container = stream.container
    if "mov" in container.format.name:
        return stream.frames - len(stamps) if len(stream.index_entries) in (0, stream.frames) else 0
    if not (fps and stream.time_base) or container.format.name.startswith(("mpeg", "asf")):  # these count none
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
