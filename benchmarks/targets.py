"""Every speed and memory target, as ratios measured side by side in one run.

    python benchmarks/targets.py [--repeats N] [--folder DIR] [PART ...]

The cost of a frame is the difference between a long and a short recording, so start-up and the survey drop out.
Contenders take turns on a warm page cache. It needs about 20 GB of scratch space, and a machine that is otherwise idle.
"""

import argparse
import multiprocessing
import shutil
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from functools import partial
from pathlib import Path

import av
import cv2
import numpy as np
import tifffile
from contest import (
    CLEAN,
    FLAGS,
    LONG,
    SHORT,
    USUAL,
    Row,
    bare_read,
    clip,
    command,
    costs,
    decode,
    finish,
    job,
    npy,
    one_core,
    opencv_script,
    ratio,
    run_command,
    timings,
)

from filmscope.simulate import Scene, write_cine, write_photron

# Each kind of picture, and the most bare reads that its whole job may cost.
PICTURES = {
    "clean": (CLEAN, 2),
    "a few bubbles and droplets, and stripes": (USUAL, None),
    "a wall on the left": (replace(CLEAN, side="left", height=1024, width=256), 2.5),
    "a thin film": (replace(CLEAN, base_px=2, wave_px=12), 2.5),
    "clear liquid, from the gas": (replace(CLEAN, appearance="clear"), 2.5),
    "low light": (replace(CLEAN, snr=6), 4),
    "crowded": (replace(CLEAN, bubbles=25, droplets=25, band=0.35, shake_px=1), 6),
    "a ring": (replace(CLEAN, side="ring", height=512, width=512, tilt_deg=0, margin_px=21.3), 5),
}


@one_core()
def pictures(folder: Path, repeats: int) -> Iterator[Row]:
    for name, (scene, most) in PICTURES.items():
        paths = [npy(folder, count, scene) for count in (SHORT, LONG)]
        contenders = {"job": (partial(job, scene=scene), paths), "read": (bare_read, paths)}
        cost = costs(folder, contenders, LONG - SHORT, repeats)
        yield f"{name}, over a bare read", ratio(cost["job"], cost["read"]), f"at most {most}" if most else ""
        for path in paths:
            path.unlink()


@one_core()
def numbered(folder: Path, repeats: int) -> list[Row]:
    frames, paths = clip(CLEAN), [folder / "short", folder / "long"]
    for path, count in zip(paths, (SHORT, LONG), strict=True):
        path.mkdir()
        for index in range(count):
            tifffile.imwrite(path / f"{index:05}.tif", frames[index % len(frames)], metadata=None)
    cost = costs(folder, {"job": (job, paths), "read": (bare_read, paths)}, LONG - SHORT, repeats)
    for path in paths:
        shutil.rmtree(path)
    return [("a folder of TIFF frames, over a bare read", ratio(cost["job"], cost["read"]), "at most 2")]


@one_core()
def script(folder: Path, repeats: int) -> Iterator[Row]:
    for bits in (12, 8):
        paths = [npy(folder, count, replace(USUAL, bits=bits)) for count in (SHORT, LONG)]
        cost = costs(folder, {"job": (job, paths), "script": (opencv_script, paths)}, LONG - SHORT, repeats)
        name = f"the OpenCV script over the job, a few bubbles and droplets, {bits} bit"
        yield name, ratio(cost["script"], cost["job"]), "at least 12"


def recordings(folder: Path, repeats: int) -> list[Row]:
    """What fifty more recordings of 1,000 small frames cost, from the command line. Times are for one frame."""
    scene, counts = Scene(frames=1000, bits=8), (4, 54)
    joined = [npy(folder, count * scene.frames, scene) for count in counts]
    archives = [folder / f"archive{count}" for count in counts]
    for archive, count in zip(archives, counts, strict=True):
        archive.mkdir()
        for index in range(count):
            np.save(archive / f"{index}.npy", np.roll(clip(scene), index, axis=0))

    def on(workers: int) -> Callable[[Path], None]:
        return lambda path: finish(run_command(path, "--workers", workers))

    contenders = {"one": (on(1), archives), "two": (on(2), archives), "joined": (on(1), joined)}
    cost = costs(folder, contenders, (counts[1] - counts[0]) * scene.frames, repeats)
    return [
        (
            "a recording of 1,000 frames of 512 x 128, over its frames alone",
            ratio(cost["one"], cost["joined"]),
            "at most 4",
        ),
        ("two workers' rate over one's, on such recordings", ratio(cost["one"], cost["two"]), "at least 1.7"),
    ]


@one_core()
def packed(folder: Path, repeats: int) -> list[Row]:
    rows = []
    for name, suffix, write in (
        ("packed 10-bit cine", "cine", partial(write_cine, packed=10)),
        ("packed 12-bit cine", "cine", partial(write_cine, packed=12)),
        ("packed 12-bit mraw", "cihx", partial(write_photron, packed=True)),
    ):
        plain = [npy(folder, count) for count in (SHORT, LONG)]
        paths = [
            write(folder / f"packed{i}.{suffix}", np.load(p, mmap_mode="r"), CLEAN.fps) for i, p in enumerate(plain)
        ]
        cost = costs(folder, {"packed": (job, paths), "plain": (job, plain)}, LONG - SHORT, repeats)
        rows.append((f"{name}, over the same frames in NPY", ratio(cost["packed"], cost["plain"]), "at most 1.5"))
        for path in folder.glob("packed*"):
            path.unlink()
    return rows


def video(folder: Path, repeats: int) -> list[Row]:
    frames, paths = clip(replace(CLEAN, bits=8)), [folder / "short.mp4", folder / "long.mp4"]
    for path, count in zip(paths, (600, 3600), strict=True):
        with av.open(str(path), "w") as container:
            stream = container.add_stream("libx264", rate=30, options={"crf": "23", "preset": "veryfast"})
            stream.height, stream.width, stream.pix_fmt = CLEAN.height, CLEAN.width, "yuv420p"
            for index in range(count):
                container.mux(stream.encode(av.VideoFrame.from_ndarray(frames[index % len(frames)], format="gray")))
            container.mux(stream.encode())
    with one_core():
        cost = costs(folder, {"job": (job, paths), "decode": (decode, paths)}, 3000, repeats)
    return [("H.264, over decoding alone", ratio(cost["job"], cost["decode"]), "at most 1.5")]


def workers(folder: Path, repeats: int) -> list[Row]:
    paths = [npy(folder, count) for count in (SHORT, 3 * LONG)]
    # Processes that stay up, because a start-up's noise is as large as the work.
    with ProcessPoolExecutor(2, multiprocessing.get_context("spawn")) as pool:
        contenders = {
            "together": (partial(job, workers=2), paths),
            "apart": (lambda path: list(pool.map(job, [path, path])), paths),
        }
        cost = costs(folder, contenders, 3 * LONG - SHORT, 2 * repeats)
    paths[1].unlink()
    name = "two workers' rate, over that of two runs side by side"
    return [(name, ratio(cost["apart"] / 2, cost["together"]), "at least 0.85")]


@one_core()
def scaling(folder: Path, repeats: int) -> list[Row]:
    seconds = timings(folder, {n: partial(job, npy(folder, n)) for n in (SHORT, 10 * SHORT)}, repeats)
    times = statistics.median(seconds[10 * SHORT]) / statistics.median(seconds[SHORT])
    return [(f"time for {10 * SHORT:,} frames, over {SHORT:,}", f"{times:.1f}", "at most 11")]


def memory(folder: Path, repeats: int) -> list[Row]:
    scene = replace(CLEAN, height=64, width=512, bits=8, base_px=10, wave_px=10, margin_px=10.3, frames=2000)
    short, long = (_peak_mb(npy(folder, count, scene)) for count in (10_000, 100_000))
    large = _peak_mb(npy(folder, 32, replace(CLEAN, height=2304, width=4096, tilt_deg=0.1, frames=32)))
    return [
        ("a worker's peak memory, 100,000 frames of 512 x 64", f"{long:.0f} MB", "under 1000 MB"),
        ("the same, over 10,000 frames", f"{long / short:.2f}", "under 1.3"),
        ("a worker's peak memory, 32 frames of 4096 x 2304", f"{large:.0f} MB", "at most 500 MB"),
    ]


def _peak_mb(path: Path) -> float:
    """Of the largest process of a run, with its kernels compiled already. The recording is then removed."""
    # A child's peak starts from its parent's size, so a small process stands in between.
    between = "import resource, subprocess, sys; subprocess.run(sys.argv[1:], check=True, capture_output=True); "
    between += "print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)"
    for _ in range(2):
        words = [sys.executable, "-m", "filmscope", "run", path, "-o", tempfile.mkdtemp(dir=path.parent), *FLAGS]
        peak = int(subprocess.check_output([sys.executable, "-c", between, *map(str, words)])) * 1024 / 1e6
    path.unlink()
    return peak


def start(folder: Path, repeats: int) -> list[Row]:
    path = npy(folder, 300, Scene())
    warm = timings(
        folder, {"help": lambda: finish(command("--help")), "run": lambda: finish(run_command(path))}, repeats
    )
    began = time.perf_counter()
    finish(run_command(path, NUMBA_CACHE_DIR=tempfile.mkdtemp(dir=folder)))
    cold, later = time.perf_counter() - began, statistics.median(warm["run"])
    return [
        ("`--help`", f"{statistics.median(warm['help']):.2f} s", "0.5 s"),
        ("a small run", f"{later:.1f} s", "3 s"),
        (f"the first run on a machine ({cold:.0f} s), over that", f"{cold / later:.1f}", "at most 12"),
    ]


def cold(folder: Path, repeats: int) -> list[Row]:
    return _printed_by("cold.py", "--folder", folder, "--repeats", repeats)


def report(folder: Path, repeats: int) -> list[Row]:
    return _printed_by("archive.py", "--folder", folder, "--sizes", 1000, "--report")


def _printed_by(script: str, *arguments: object) -> list[Row]:
    """That benchmark prints its own lines."""
    subprocess.run([sys.executable, Path(__file__).with_name(script), *map(str, arguments)], check=False)
    return []


def main() -> None:
    parts = {
        part.__name__: part
        for part in (
            pictures,
            numbered,
            script,
            recordings,
            packed,
            video,
            workers,
            scaling,
            memory,
            start,
            cold,
            report,
        )
    }
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("parts", nargs="*", metavar="PART", help=", ".join(parts))
    parser.add_argument("--repeats", type=int, default=4)
    parser.add_argument("--folder", type=Path, help="where to put the scratch files")
    options = parser.parse_args()
    if unknown := set(options.parts) - set(parts):
        parser.error(f"there is no part {unknown.pop()}")
    cv2.setNumThreads(1)
    print("| the whole job | target | measured | µs a frame |\n|---|---|---|---|")
    with tempfile.TemporaryDirectory(dir=options.folder) as scratch:
        for name in options.parts or parts:
            for what, figure, target in parts[name](Path(scratch), options.repeats):
                print(f"| {what} | {target} | {figure} |{'' if '|' in figure else ' |'}", flush=True)


if __name__ == "__main__":
    main()
