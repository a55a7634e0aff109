"""Every speed and memory target, as ratios measured side by side in one run.

    python benchmarks/targets.py [--repeats N] [--folder DIR] [script packed video workers scaling memory start]

The cost of a frame is the difference between a long and a short recording, so start-up and the survey drop out.
Contenders take turns on a warm page cache. It needs about 20 GB of scratch space.
"""

import argparse
import multiprocessing
import os
import shutil
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator, Mapping
from concurrent.futures import ProcessPoolExecutor
from contextlib import contextmanager
from dataclasses import replace
from functools import cache, partial
from pathlib import Path

for variable in ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS"):
    os.environ[variable] = "1"

import av  # noqa: E402
import cv2  # noqa: E402
import numpy as np  # noqa: E402

import filmscope  # noqa: E402
from filmscope.bench import check_answers, take_turns, write_repeated  # noqa: E402
from filmscope.simulate import Scene, render, settings_for, write_cine, write_photron  # noqa: E402

SCENE = Scene(frames=600, height=256, width=1024, tilt_deg=0.3)
SHORT, LONG = 1200, 6000
FLAGS = ["--fps", "3000", "--px-per-mm", "30"]
Row = tuple[str, str, str]  # what, the figure, the target


@cache
def clip(scene: Scene) -> np.ndarray:
    """Frames to repeat, since rendering is many times slower than measuring. A fast wrong answer is no result."""
    frames = render(scene)
    check_answers(scene, filmscope.measure(frames, settings_for(scene)))
    return frames


def npy(folder: Path, count: int, scene: Scene = SCENE) -> Path:
    path = folder / f"{scene.width}-{scene.bits}-{count}.npy"
    return path if path.exists() else write_repeated(path, clip(scene), count)


def bare_read(path: Path) -> None:
    buffer = bytearray(1 << 19)
    with path.open("rb", buffering=0) as file:
        while file.readinto(buffer):
            pass


def opencv_script(path: Path) -> None:
    """5 x 5 Gaussian blur, Otsu's threshold, 3 x 3 opening, and the first liquid pixel of each column."""
    frames = np.load(path, mmap_mode="r")
    surface, square = np.empty((len(frames), frames.shape[2]), np.int32), np.ones((3, 3), np.uint8)
    for index, frame in enumerate(frames):
        blurred = cv2.GaussianBlur(frame, (5, 5), 0)
        if blurred.dtype != np.uint8:  # Otsu's method is far slower on 16 bits, which would flatter filmscope
            blurred = cv2.convertScaleAbs(blurred, alpha=1 / 16)
        _, liquid = cv2.threshold(blurred, 0, 255, cv2.THRESH_BINARY + cv2.THRESH_OTSU)
        surface[index] = cv2.morphologyEx(liquid, cv2.MORPH_OPEN, square).argmax(axis=0)


def decode(path: Path) -> None:
    with av.open(str(path)) as container:
        container.streams.video[0].thread_count = 1
        for _ in container.decode(video=0):
            pass


def job(path: Path, workers: int = 1) -> None:
    [outcome] = filmscope.run(path, tempfile.mkdtemp(dir=path.parent / "out"), settings_for(SCENE), workers=workers)
    if outcome.error:
        raise SystemExit(str(outcome.error))


def command(*arguments: object, **environment: str) -> subprocess.Popen[bytes]:
    words = [sys.executable, "-m", "filmscope", *map(str, arguments)]
    return subprocess.Popen(words, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL, env=os.environ | environment)


def run_command(path: Path, **environment: str) -> subprocess.Popen[bytes]:
    output = tempfile.mkdtemp(dir=path.parent / "out")
    return command("run", path, "-o", output, *FLAGS, **environment)


def finish(process: subprocess.Popen[bytes]) -> None:
    if process.wait():
        raise SystemExit("a run failed")


def timings(folder: Path, actions: Mapping[object, Callable[[], None]], repeats: int) -> dict[object, list[float]]:
    """Seconds, in turns, after one round that warms the caches."""

    def clear(_: object) -> None:
        shutil.rmtree(folder / "out", ignore_errors=True)
        (folder / "out").mkdir()

    os.sync()
    return {name: values[1:] for name, values in take_turns(actions, repeats + 1, before=clear).items()}


def costs(
    folder: Path, contenders: Mapping[str, tuple[Callable[[Path], None], list[Path]]], frames: int, repeats: int
) -> dict[str, np.ndarray]:
    """Microseconds a frame in each repeat. Each contender has a short and a long file, `frames` apart."""
    actions = {(name, i): partial(act, paths[i]) for name, (act, paths) in contenders.items() for i in (0, 1)}
    seconds = timings(folder, actions, repeats)
    return {name: 1e6 * (np.array(seconds[name, 1]) - np.median(seconds[name, 0])) / frames for name in contenders}


def ratio(over: np.ndarray, under: np.ndarray) -> str:
    """Of the medians; then the medians themselves, each with its range."""
    spans = " and ".join(f"{np.median(each):.0f} ({each.min():.0f}–{each.max():.0f})" for each in (over, under))
    return f"{np.median(over) / np.median(under):.2f} | {spans}"


@contextmanager
def one_core() -> Iterator[None]:
    allowed = os.sched_getaffinity(0)
    os.sched_setaffinity(0, {max(allowed)})
    yield
    os.sched_setaffinity(0, allowed)


@one_core()
def script(folder: Path, repeats: int) -> list[Row]:
    rows = []
    for bits, target in ((12, 7), (8, 5)):
        paths = [npy(folder, count, replace(SCENE, bits=bits)) for count in (SHORT, LONG)]
        contenders = {"job": (job, paths), "read": (bare_read, paths), "script": (opencv_script, paths)}
        cost = costs(folder, contenders, LONG - SHORT, repeats)
        if bits == 12:
            rows.append(("12 bit, over a bare read", ratio(cost["job"], cost["read"]), "at most 4"))
        rows.append(
            (f"{bits} bit, the OpenCV script over it", ratio(cost["script"], cost["job"]), f"at least {target}")
        )
    return rows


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
            write(folder / f"packed{i}.{suffix}", np.load(p, mmap_mode="r"), SCENE.fps) for i, p in enumerate(plain)
        ]
        cost = costs(folder, {"packed": (job, paths), "plain": (job, plain)}, LONG - SHORT, repeats)
        rows.append((f"{name}, over the same frames in NPY", ratio(cost["packed"], cost["plain"]), "at most 1.5"))
        for path in folder.glob("packed*"):
            path.unlink()
    return rows


def video(folder: Path, repeats: int) -> list[Row]:
    frames, paths = clip(replace(SCENE, bits=8)), [folder / "short.mp4", folder / "long.mp4"]
    for path, count in zip(paths, (600, 3600), strict=True):
        with av.open(str(path), "w") as container:
            stream = container.add_stream("libx264", rate=30, options={"crf": "23", "preset": "veryfast"})
            stream.height, stream.width, stream.pix_fmt = SCENE.height, SCENE.width, "yuv420p"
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
    scene = replace(SCENE, height=64, width=512, bits=8, base_px=10, wave_px=10, margin_px=10.3, frames=2000)
    # A child's peak starts from its parent's size, so a small process stands in between.
    between = "import resource, subprocess, sys; subprocess.run(sys.argv[1:], check=True, capture_output=True); "
    between += "print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)"
    peaks = []
    for count in (10_000, 100_000):
        path = npy(folder, count, scene)
        words = [sys.executable, "-m", "filmscope", "run", path, "-o", tempfile.mkdtemp(dir=folder), *FLAGS]
        peaks.append(int(subprocess.check_output([sys.executable, "-c", between, *map(str, words)])) * 1024 / 1e6)
        path.unlink()
    return [
        ("peak memory, 100,000 frames of 512 x 64", f"{peaks[1]:.0f} MB", "under 1000 MB"),
        ("the same, over 10,000 frames", f"{peaks[1] / peaks[0]:.2f}", "under 1.3"),
    ]


def start(folder: Path, repeats: int) -> list[Row]:
    path = npy(folder, 300, Scene())
    warm = timings(
        folder, {"help": lambda: finish(command("--help")), "run": lambda: finish(run_command(path))}, repeats
    )
    began = time.perf_counter()
    finish(run_command(path, NUMBA_CACHE_DIR=tempfile.mkdtemp(dir=folder)))
    cold = time.perf_counter() - began
    return [
        ("`--help`", f"{statistics.median(warm['help']):.2f} s", "0.5 s"),
        ("a small run, warm kernel cache", f"{statistics.median(warm['run']):.1f} s", "3 s"),
        ("a small run, cold kernel cache", f"{cold:.0f} s", "45 s"),
    ]


def main() -> None:
    parts = {part.__name__: part for part in (script, packed, video, workers, scaling, memory, start)}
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
