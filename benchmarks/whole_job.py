"""The whole job on one core, beside the script that a laboratory would write and a bare read of the same file.

The cost of a frame is the difference between a long and a short recording, so start-up and the survey drop out.
The contenders take turns, on a warm page cache, and the median of the repeats is reported.
"""

import argparse
import os
import shutil
import statistics
import tempfile
import time
from dataclasses import replace
from pathlib import Path

for variable in ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS"):
    os.environ[variable] = "1"

import cv2  # noqa: E402
import numpy as np  # noqa: E402

import filmscope  # noqa: E402
from filmscope.simulate import Scene, thickness_px, write_npy  # noqa: E402


def bare_read(path: Path, scene: Scene) -> None:
    buffer = bytearray(scene.height * scene.width * scene.dtype.itemsize)
    with path.open("rb", buffering=0) as file:
        while file.readinto(buffer):
            pass


def opencv_script(path: Path, scene: Scene) -> np.ndarray:
    """5 x 5 Gaussian blur, Otsu's threshold, 3 x 3 opening, and the first liquid pixel of each column."""
    frames = np.load(path, mmap_mode="r")
    surface = np.empty((len(frames), scene.width), np.int32)
    square = np.ones((3, 3), np.uint8)
    for index, frame in enumerate(frames):
        blurred = cv2.GaussianBlur(frame, (5, 5), 0)
        if scene.bits > 8:  # Otsu's method is far slower on 16 bits, which would flatter filmscope
            blurred = cv2.convertScaleAbs(blurred, alpha=2.0 ** (8 - scene.bits))
        _, liquid = cv2.threshold(blurred, 0, 255, cv2.THRESH_BINARY + cv2.THRESH_OTSU)
        surface[index] = cv2.morphologyEx(liquid, cv2.MORPH_OPEN, square).argmax(axis=0)
    return surface


def whole_job(path: Path, scene: Scene) -> Path:
    settings = {"recording": {"fps": scene.fps}, "scale": {"px_per_mm": scene.px_per_mm}}
    [outcome] = filmscope.run(path, path.parent / "results", settings, workers=1)
    if outcome.path is None:
        raise SystemExit(str(outcome.error))
    return outcome.path


CONTENDERS = {"bare read": bare_read, "OpenCV script": opencv_script, "filmscope": whole_job}


def check_answer(path: Path, scene: Scene) -> None:
    """A fast wrong answer is no result. This run also loads the kernels."""
    film = filmscope.open_result(whole_job(path, scene)).films["bottom"]
    error = film.thickness * scene.px_per_mm - thickness_px(scene)
    rms, measured = np.sqrt(np.nanmean(error**2)), np.isfinite(error).mean()
    speed = abs(film.wave_speed.value / scene.speed - 1)
    print(f"thickness error {rms:.3f} px rms, {measured:.2%} measured; wave speed error {speed:.3%}")
    if not (rms < 0.2 and measured > 0.99 and speed < 0.01):
        raise SystemExit("the answer is wrong, so its speed means nothing")


def microseconds_a_frame(folder: Path, scenes: list[Scene], repeats: int) -> dict[str, list[float]]:
    paths = [folder / f"{scene.bits}bit-{scene.frames}.npy" for scene in scenes]
    for scene, path in zip(scenes, paths, strict=True):
        if not path.exists():
            write_npy(scene, path)
        with path.open("rb+") as file:  # or the system would write it out during the timing
            os.fsync(file.fileno())
        bare_read(path, scene)
    check_answer(paths[0], scenes[0])
    costs: dict[str, list[float]] = {name: [] for name in CONTENDERS}
    for _ in range(repeats):
        for name, contender in CONTENDERS.items():
            seconds = []
            for scene, path in zip(scenes, paths, strict=True):
                shutil.rmtree(folder / "results", ignore_errors=True)
                start = time.perf_counter()
                contender(path, scene)
                seconds.append(time.perf_counter() - start)
            costs[name].append(1e6 * (seconds[1] - seconds[0]) / (scenes[1].frames - scenes[0].frames))
    return costs


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--frames", type=int, nargs=2, default=(1024, 4096), metavar=("SHORT", "LONG"))
    parser.add_argument("--bits", type=int, choices=(8, 12), default=12)
    parser.add_argument("--repeats", type=int, default=3)
    parser.add_argument("--keep", type=Path, metavar="DIR", help="keep the recordings in DIR, and use those there")
    options = parser.parse_args()
    if options.frames[0] >= options.frames[1]:
        parser.error("LONG must exceed SHORT")
    cv2.setNumThreads(1)
    if hasattr(os, "sched_setaffinity"):
        os.sched_setaffinity(0, {max(os.sched_getaffinity(0))})

    scene = Scene(height=256, width=1024, bits=options.bits, tilt_deg=0.3)
    print(f"{scene.width} x {scene.height} pixels, {scene.bits} bits, one core")
    with tempfile.TemporaryDirectory() as scratch:
        folder = options.keep / "whole-job" if options.keep else Path(scratch)
        folder.mkdir(parents=True, exist_ok=True)
        costs = microseconds_a_frame(folder, [replace(scene, frames=n) for n in options.frames], options.repeats)
    median = {name: statistics.median(values) for name, values in costs.items()}
    for name, values in costs.items():
        spread = f"({min(values):.0f} to {max(values):.0f})"
        print(f"{name:14} {median[name]:7.1f} µs a frame {spread:15} {1e6 / median[name]:7.0f} frames a second")
    print(f"filmscope runs at {median['OpenCV script'] / median['filmscope']:.1f} times the script's frame rate,")
    print(f"and takes {median['filmscope'] / median['bare read']:.1f} times as long as the bare read.")


if __name__ == "__main__":
    main()
