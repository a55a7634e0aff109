"""What the speed benchmarks share: recordings, the rivals, and timing in turns."""

import os
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from functools import lru_cache, partial
from pathlib import Path

import av
import cv2
import numpy as np

import filmscope
from filmscope.bench import STANDARD, scene_of, take_turns, write_repeated
from filmscope.simulate import Scene, render, score, settings_for

USUAL = scene_of(STANDARD)
CLEAN = replace(USUAL, bubbles=0, droplets=0, stripes=0)
SHORT, LONG = 1200, 6000
FLAGS = ["--fps", "3000", "--px-per-mm", "30"]
Row = tuple[str, str, str]  # what, the figure, the target


@lru_cache(maxsize=2)
def clip(scene: Scene) -> np.ndarray:
    """Frames to repeat, since rendering is many times slower than measuring. A fast wrong answer is no result."""
    frames = render(scene)
    [film] = filmscope.measure(frames, settings_for(scene)).films.values()
    found = score(scene, film.thickness, film.u_thickness)
    if not (found.measured > 0.9 and found.gross < 0.02 and found.rms_px < 0.4):
        raise SystemExit(f"The answers are wrong, so their speed means nothing: {found}")
    return frames


def npy(folder: Path, count: int, scene: Scene = CLEAN) -> Path:
    path = folder / f"{hash(scene):x}-{count}.npy".lstrip("-")
    return path if path.exists() else write_repeated(path, clip(scene), count)


def bare_read(path: Path) -> None:
    buffer = bytearray(1 << 19)
    for name in path.iterdir() if path.is_dir() else [path]:
        with name.open("rb", buffering=0) as file:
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


def job(path: Path, workers: int = 1, scene: Scene = CLEAN) -> None:
    [outcome] = filmscope.run(path, tempfile.mkdtemp(dir=path.parent / "out"), settings_for(scene), workers=workers)
    if outcome.error:
        raise SystemExit(str(outcome.error))


def command(*arguments: object, **environment: str) -> subprocess.Popen[bytes]:
    words = [sys.executable, "-m", "filmscope", *map(str, arguments)]
    return subprocess.Popen(words, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL, env=os.environ | environment)


def run_command(path: Path, *options: object, **environment: str) -> subprocess.Popen[bytes]:
    output = tempfile.mkdtemp(dir=path.parent / "out")
    return command("run", path, "-o", output, *FLAGS, *options, **environment)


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
