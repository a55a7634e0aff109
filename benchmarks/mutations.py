"""Whether damaged files, of every format that can be written here, each fail by name or are read, and spoil no other.

python benchmarks/mutations.py [--count 5000] [--seed 0] [--workers N]

The damaged copies lie in one archive with sound ones, and one command measures it. The status is 1 if a recording is
lost, if a failure does not name its file or blames filmscope, or if a sound recording is not done. LaVision's files are
among them where lvpyio is installed.
"""

import argparse
import csv
import shutil
import struct
import subprocess
import sys
import tempfile
from collections import Counter, defaultdict
from collections.abc import Callable
from functools import partial
from importlib.util import find_spec
from pathlib import Path

import av
import cv2
import h5py
import numpy as np
import scipy.io
import tifffile

from filmscope.simulate import Scene, render, write_cine, write_photron, write_seq

SCENE = Scene(frames=8, height=64, width=96, bits=8, base_px=10, wave_px=8, wave_length_px=50, wave_spacing_px=200)
FAULTS = ("Traceback", "fault in filmscope")


def write_video(codec: str, pixels: str, path: Path, frames: np.ndarray) -> None:
    with av.open(str(path), "w") as container:
        stream = container.add_stream(codec, rate=25)
        stream.height, stream.width, stream.pix_fmt = *frames.shape[1:], pixels
        for frame in [*(av.VideoFrame.from_ndarray(each, format="gray") for each in frames), None]:
            container.mux(stream.encode(frame))


def write_hdf5(path: Path, frames: np.ndarray, **layout: object) -> None:
    with h5py.File(path, "w") as file:
        file.create_dataset("camera/frames", data=frames, **layout)


def write_matlab_73(path: Path, frames: np.ndarray) -> None:
    with h5py.File(path, "w", userblock_size=512) as file:
        file.create_dataset("frames", data=frames.swapaxes(1, 2)).attrs["MATLAB_class"] = np.bytes_("uint8")
    with path.open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\x00\x02IM")


def write_davis(path: Path, frames: np.ndarray) -> None:
    import lvpyio

    lvpyio.write_set([lvpyio.arrays_to_buffer([frame.astype(np.uint16)]) for frame in frames], str(path))


def write_pictures(suffix: str, folder: Path, frames: np.ndarray) -> None:
    folder.mkdir()
    for index, frame in enumerate(frames):
        path = folder / f"frame{index:03}{suffix}"
        if suffix == ".b16":
            header = struct.pack("<4s4I", b"PCO-", 128 + 2 * frame.size, 128, *frame.shape[::-1])
            path.write_bytes(header.ljust(128, b"\0") + frame.astype("<u2").tobytes())
        else:
            cv2.imwrite(str(path), frame)


WRITERS: dict[str, Callable[[Path, np.ndarray], object]] = {
    "array.npy": np.save,
    "plain.tif": tifffile.imwrite,
    "zlib.tif": partial(tifffile.imwrite, compression="zlib"),
    "imagej.tif": partial(tifffile.imwrite, imagej=True),
    "plain.ome.tif": partial(tifffile.imwrite, metadata={"axes": "TYX"}),
    "plain.h5": write_hdf5,
    "gzip.h5": partial(write_hdf5, compression="gzip", chunks=(2, SCENE.height, SCENE.width)),
    "matlab.mat": lambda path, frames: scipy.io.savemat(path, {"frames": frames.transpose(1, 2, 0)}),
    "matlab73.mat": write_matlab_73,
    "headerless.raw": lambda path, frames: frames.tofile(path),
    "phantom.cine": partial(write_cine, fps=SCENE.fps),
    "photron.cih": partial(write_photron, fps=SCENE.fps),
    "photron.cihx": partial(write_photron, fps=SCENE.fps),
    "norpix.seq": partial(write_seq, fps=SCENE.fps),
    "raw.avi": partial(write_video, "rawvideo", "gray"),
    "h264.mp4": partial(write_video, "libx264", "yuv420p"),
    "ffv1.mkv": partial(write_video, "ffv1", "gray"),
    "h264.mov": partial(write_video, "libx264", "yuv420p"),
    "h264.mts": partial(write_video, "libx264", "yuv420p"),
    "vp8.webm": partial(write_video, "libvpx", "yuv420p"),
    "wmv2.wmv": partial(write_video, "wmv2", "yuv420p"),
    "mpeg2.mpg": partial(write_video, "mpeg2video", "yuv420p"),
    **({"davis.set": write_davis} if find_spec("lvpyio") else {}),
    **{f"{kind}-frames": partial(write_pictures, f".{kind}") for kind in ("png", "jpg", "bmp", "pgm", "tif", "b16")},
}


def mutate(path: Path, dice: np.random.Generator) -> None:
    """Most of the damage goes to the two ends, where headers and indexes lie."""
    data = np.fromfile(path, np.uint8)
    ends = min(data.size, 2500)
    start, stop = [(0, min(data.size, 200)), (0, ends), (data.size - ends, data.size), (0, data.size)][dice.integers(4)]
    kind, place = dice.integers(5), dice.integers(start, stop)
    if kind == 0:
        data = data[:place]
    elif kind == 1:
        data[place] ^= 1 << dice.integers(8)
    elif kind == 2:
        data[place : place + 4] = dice.choice([0, 127, 255])
    elif kind == 3:
        data[place : place + 512] = 0
    else:
        data[dice.integers(start, stop, 6)] = dice.integers(0, 256, 6)
    data.tofile(path)


def make_archive(archive: Path, count: int, dice: np.random.Generator) -> dict[str, str]:
    """A folder for each recording. Gives each damaged one's kind, by its folder."""
    frames, kinds = render(SCENE), {}
    for name, write in WRITERS.items():
        (archive / f"sound-{name}").mkdir(parents=True)
        write(archive / f"sound-{name}" / name, frames)
    for index in range(count):
        kinds[f"{index:05}"] = name = list(WRITERS)[index % len(WRITERS)]
        folder = shutil.copytree(archive / f"sound-{name}", archive / f"{index:05}")
        files = sorted(filter(Path.is_file, folder.rglob("*")))
        mutate(files[dice.integers(len(files))], dice)
    return kinds


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--count", type=int, default=5000)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--workers", default="1")
    given = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        archive, output = Path(scratch, "archive"), Path(scratch, "out")
        kinds = make_archive(archive, given.count, np.random.default_rng(given.seed))
        words = ["run", archive, "-o", output, "--fps", SCENE.fps, "--px-per-mm", 30, "--workers", given.workers]
        words += ["--set", f"recording.raw_size={SCENE.width},{SCENE.height}", "--set", "recording.raw_type=uint8"]
        command = [sys.executable, "-m", "filmscope", *map(str, words), "--patience", "10s"]
        ended = subprocess.run(command, capture_output=True, text=True, errors="replace")
        if ended.returncode not in (0, 1) or "Traceback" in ended.stderr:
            sys.exit(f"the run ended with status {ended.returncode}:\n{ended.stderr[-2000:]}")
        rows = defaultdict(list)
        with (output / "summary.csv").open(encoding="utf-8") as file:
            for row in csv.DictReader(file):
                rows[row["recording"].partition("/")[0]].append(row)

    tally: dict[str, Counter[str]] = {name: Counter() for name in WRITERS}
    wrong = [
        f"sound-{name} is not done" for name in WRITERS if {row["status"] for row in rows[f"sound-{name}"]} != {"done"}
    ]
    for folder, name in kinds.items():
        reasons = [row["reasons"] for row in rows[folder] if row["status"] != "done"]
        if not rows[folder] and f"{folder}/" not in ended.stderr:
            wrong.append(f"{folder} ({name}) is lost without a word")
        wrong += [f"{folder}: {text}" for text in reasons if folder not in text or any(f in text for f in FAULTS)]
        is_fatal = any("the process that worked on it" in text or "it hung" in text for text in reasons)
        tally[name]["fatal" if is_fatal else "refused" if reasons or not rows[folder] else "read"] += 1
    print("format           read   refused   crashed or hung its worker")
    for name, counts in [*tally.items(), ("all", sum(tally.values(), Counter()))]:
        print(f"{name:14}{counts['read']:7}{counts['refused']:10}{counts['fatal']:10}")
    print(*wrong, f"{len(wrong)} wrong of {given.count} damaged and {len(WRITERS)} sound recordings", sep="\n")
    sys.exit(bool(wrong))


if __name__ == "__main__":
    main()
