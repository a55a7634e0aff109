"""Frames saved as cameras save them. Only the fields that readers rely on are filled in."""

import struct
from collections.abc import Sequence
from pathlib import Path
from typing import Literal

import numpy as np

_EPOCH_S = 1_700_000_000
_SETUP_BYTES = 10412
_FILTERS = {None: 0, "GBRG": 3, "RGGB": 4, "GRBG": 5, "BGGR": 6}


def write_cine(
    path: Path,
    frames: np.ndarray,
    fps: float,
    *,
    packed: Literal[10, 12] | None = None,
    bayer: str | None = None,
    flip_h: bool = False,
    flip_v: bool = False,
    decimation: float = 1,
    first_number: int = 0,
    seconds: Sequence[float] | np.ndarray | None = None,
) -> Path:
    """A Phantom cine of upright frames, uint8 or 12-bit uint16, which a viewer then flips as flagged.

    `fps` is the camera's, before decimation. `packed=10` stores linear 12-bit counts as gamma codes, so loses detail.
    """
    count, height, width = frames.shape[:3]
    bits = 8 * frames[0, 0, 0].nbytes
    row_bytes = width * (packed or bits) // 8
    padding = 0 if packed else -row_bytes % 4
    frame_bytes = height * (row_bytes + padding)
    setup = bytearray(_SETUP_BYTES)
    struct.pack_into("<2sH", setup, 140, b"ST", _SETUP_BYTES)
    struct.pack_into("<ii4xI", setup, 756, flip_h, flip_v, round(fps))
    struct.pack_into("<I", setup, 808, _FILTERS[bayer])
    struct.pack_into("<I", setup, 896, packed or (8 if frames.itemsize == 1 else 12))
    struct.pack_into("<I", setup, 1568, 10_000)
    struct.pack_into("<256s4xf8xd", setup, 10128, b"simulated", decimation, fps)
    times = np.arange(count) * decimation / fps if seconds is None else np.asarray(seconds)
    stamps = np.rint(times * 2**32).astype("<i8") + (_EPOCH_S << 32)
    table = 84 + _SETUP_BYTES + 8 + stamps.nbytes
    with path.open("wb") as file:
        file.write(struct.pack("<2s3H", b"CI", 44, 2 if bayer else 0, 1))
        file.write(struct.pack("<iIi6I", first_number, count, first_number, count, 44, 84, table, 0, _EPOCH_S))
        packing = {None: 0, 10: 256, 12: 1024}[packed]
        file.write(struct.pack("<IiiHHII16x", 40, width, height, 1, bits, packing, frame_bytes) + setup)
        file.write(struct.pack("<IHH", 8 + stamps.nbytes, 1002, 0) + stamps.tobytes())
        file.write((table + 8 * count + (8 + frame_bytes) * np.arange(count, dtype="<i8")).tobytes())
        for frame in frames:
            file.write(struct.pack("<II", 8, frame_bytes))
            if packed:
                file.write(_pack(_gamma_codes(frame) if packed == 10 else frame, packed))
            else:
                rows = np.ascontiguousarray(frame[::-1, :, ::-1] if frame.ndim == 3 else frame[::-1])
                file.write(np.pad(rows.reshape(height, -1).view(np.uint8), ((0, 0), (0, padding))).tobytes())
    return path


def write_photron(
    path: Path,
    frames: np.ndarray,
    fps: float,
    *,
    packed: bool = False,
    avi: bool = False,
    step: int = 1,
    first_number: int = 0,
) -> Path:
    """A .cih or .cihx at `path`, and its MRAW or 8-bit AVI. `fps` is the camera's; every `step`th frame was saved."""
    count, height, width = frames.shape
    bits, container = 12 if packed else 8 * frames.itemsize, "Avi" if avi else "MRaw"
    if avi:
        _write_avi(path.with_suffix(".avi"), frames)
    else:
        with path.with_suffix(".mraw").open("wb") as file:
            file.writelines(_pack(frame, 12) if packed else frame.tobytes() for frame in frames)
    if path.suffix.lower() == ".cih":
        text = (
            f"#Camera Information Header\nComment Text : 20 °C at 10:30\nRecord Rate(fps) : {fps:.10g}\n"
            f"Shutter Speed(s) : 1/100000\nTotal Frame : {count}\nStart Frame : {first_number}\nSave Step : {step}\n"
            f"Image Width : {width}\nImage Height : {height}\nColor Type : Mono\nColor Bit : {bits}\n"
            f"File Format : {container}\nEffectiveBit Depth : 12\nEffectiveBit Side : Lower\n"
        ).replace("\n", "\r\n")
    else:
        text = (
            f"CIHX\0\xff\x01<cih><comment>20 °C & dry</comment><imageFileInfo><fileFormat>{container}</fileFormat>"
            f"</imageFileInfo><imageDataInfo><resolution><width>{width}</width><height>{height}</height></resolution>"
            f"<colorInfo><type>Mono</type><bit>{bits}</bit></colorInfo><effectiveBit><depth>12</depth>"
            f"<side>Lower</side></effectiveBit></imageDataInfo><frameInfo><totalFrame>{count}</totalFrame>"
            f"<startFrame>{first_number}</startFrame><skipFrame>{step}</skipFrame></frameInfo><recordInfo>"
            f"<recordRate>{fps:.10g}</recordRate><shutterSpeed>100000</shutterSpeed></recordInfo></cih>\0\xfe"
        )
    path.write_bytes(text.encode("latin-1"))
    return path


def write_seq(
    path: Path, frames: np.ndarray, fps: float, *, seconds: Sequence[float] | np.ndarray | None = None
) -> Path:
    """A Norpix sequence, version 5, of uint8 or 12-bit uint16 frames."""
    count, height, width = frames.shape
    size, bits = frames[0].nbytes, 8 * frames.itemsize
    stride = -(-(size + 8) // 512) * 512
    fields = width, height, bits, min(bits, 12), size, 100, count, 0, stride, fps
    times = np.arange(count) / fps if seconds is None else seconds
    with path.open("wb") as file:
        file.write(struct.pack("<I24xii512x9Id", 0xFEED, 5, 1024, *fields).ljust(8192, b"\0"))
        for frame, time in zip(frames, times, strict=True):
            whole, micro = divmod(round(time * 1e6), 10**6)
            stamp = struct.pack("<IHH", _EPOCH_S + whole, *divmod(micro, 1000))
            file.write((frame.tobytes() + stamp).ljust(stride, b"\0"))
    return path


def _gamma_codes(counts: np.ndarray) -> np.ndarray:
    """ITU-R BT.709's transfer curve, from counts 64..4064 to codes 64..1014."""
    light = (counts - 64.0) / 4000
    signal = np.where(light < 0.018, 4.5 * light, 1.099 * np.abs(light) ** 0.45 - 0.099)
    return np.rint(64 + 950 * signal).clip(0, 1023)


def _pack(frame: np.ndarray, bits: int) -> bytes:
    return np.packbits(np.unpackbits(frame.astype(">u2").view(np.uint8)).reshape(-1, 16)[:, -bits:]).tobytes()


def _write_avi(path: Path, frames: np.ndarray) -> None:
    import av

    with av.open(str(path), "w") as container:
        stream = container.add_stream("rawvideo", rate=30)
        assert isinstance(stream, av.VideoStream)
        stream.height, stream.width, stream.pix_fmt = frames.shape[1], frames.shape[2], "gray"
        for frame in frames:
            container.mux(stream.encode(av.VideoFrame.from_ndarray(frame, "gray")))
        container.mux(stream.encode())
