"""Reading and measuring a recording that is not in the page cache, as none in an archive is.

    python benchmarks/cold.py [--folder DIR] [--frames N] [--repeats N] [--reading-only]

Each file is evicted before each cold timing, the contenders take turns, and the median counts. A frame's cost in the
job is the difference between a long and a short recording, so start-up and the survey drop out. Give a folder on the
storage in question: it needs about 5 GB. Linux only.
"""

import argparse
import os
import shutil
import statistics
import tempfile
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path

import numpy as np
import tifffile

import filmscope
from filmscope.bench import take_turns, write_repeated
from filmscope.bench._storage import evict
from filmscope.simulate import Scene, render, settings_for

SCENE = Scene(frames=250, height=256, width=1024)
BAND = slice(160, 224)
BATCH = 8


def files_of(path: Path) -> list[Path]:
    return sorted(path.iterdir()) if path.is_dir() else [path]


def bare_read(path: Path) -> None:
    buffer = bytearray(8 << 20)
    for name in files_of(path):
        with name.open("rb", buffering=0) as file:
            while file.readinto(buffer):
                pass


def read_rows(path: Path, rows: slice | None) -> None:
    with filmscope.open_recording(path) as recording:
        buffer = np.empty((BATCH, *recording.shape[1:]), recording.dtype)
        for start in range(0, len(recording), BATCH):
            recording.read(start, start + BATCH, rows=rows, out=buffer)


def job(path: Path) -> None:
    shutil.rmtree(out := path.with_name("out"), ignore_errors=True)
    [outcome] = filmscope.run(path, out, settings_for(SCENE), workers=1)
    assert outcome.status == "done", outcome


def write_folder(path: Path, frames: np.ndarray, count: int) -> Path:
    path.mkdir()
    for i in range(count):
        tifffile.imwrite(path / f"f{i:05}.tif", frames[i % len(frames)], metadata=None)
    return path


def seconds(tasks: dict[str, tuple[Callable[[Path], None], Path]], repeats: int) -> dict[str, float]:
    def prepare(name: str) -> None:
        path = tasks[name][1]
        bare_read(path) if "warm" in name else evict(files_of(path))

    times = take_turns({name: partial(*task) for name, task in tasks.items()}, repeats, before=prepare)
    return {name: statistics.median(each) for name, each in times.items()}


def rows_for(long: Path, short: Path | None, count: int, repeats: int) -> Iterator[str]:
    tasks = {"bare": (bare_read, long), "whole": (partial(read_rows, rows=None), long)}
    tasks["band"] = partial(read_rows, rows=BAND), long
    if short:
        job(short)  # compiles the kernels
        tasks |= {"cold": (job, long), "cold short": (job, short), "warm": (job, long), "warm short": (job, short)}
    took = seconds(tasks, repeats)
    bare, whole, band = (1e6 * took[name] / count for name in ("bare", "whole", "band"))
    yield f"a bare read, cold: {bare:.0f} us a frame"
    yield f"every row, cold: {whole:.0f} us, {whole / bare:.2f} times the bare read"
    yield f"a quarter of the rows, cold: {band:.0f} us, {band / whole:.2f} times every row (at most 1)"
    if short:
        cold, warm = (1e6 * (took[name] - took[f"{name} short"]) / (count - count // 4) for name in ("cold", "warm"))
        yield f"the job, warm: {warm:.0f} us"
        yield f"the job, cold: {cold:.0f} us, {cold / max(warm, bare):.2f} times the slower of those (at most 1.2)"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--folder", type=Path)
    parser.add_argument("--frames", type=int, default=6000)
    parser.add_argument("--repeats", type=int, default=5)
    parser.add_argument("--reading-only", action="store_true")
    args = parser.parse_args()
    os.sched_setaffinity(0, {min(os.sched_getaffinity(0))})
    frames = render(SCENE)
    for title, suffix, write in ("one file", ".npy", write_repeated), ("a folder of TIFFs", "", write_folder):
        with tempfile.TemporaryDirectory(dir=args.folder) as folder:
            long = write(Path(folder, f"long{suffix}"), frames, args.frames)
            short = None if args.reading_only else write(Path(folder, f"short{suffix}"), frames, args.frames // 4)
            print(title, *rows_for(long, short, args.frames, args.repeats), sep="\n  ", flush=True)


if __name__ == "__main__":
    main()
