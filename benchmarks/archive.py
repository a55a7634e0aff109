"""Whether the time per recording stays flat as an archive grows, and what a rerun over a finished one costs.

python benchmarks/archive.py [--sizes 100 1000] [--workers N] [--folder DIR] [--report]

Each time is that of the whole command, start-up included. The status is 1 if a target is missed.
"""

import argparse
import csv
import subprocess
import sys
import tempfile
import time
from dataclasses import replace
from pathlib import Path

import numpy as np

from filmscope.simulate import Scene, render

SCENE = Scene(frames=64, height=64, width=192, base_px=10, wave_px=8, wave_length_px=50, wave_spacing_px=200)
DISTINCT_FILMS = 5
FLAT = 1.25  # the largest archive's time per recording over the smallest's
RERUN_S = 10


def make_archive(root: Path, size: int, films: list[np.ndarray]) -> Path:
    """Fifty recordings a folder. Gives the run sheet."""
    rows = [("recording", "gas_flow")]
    for index in range(size):
        name = f"day{index // 50:02}/run{index:04}.npy"
        (root / name).parent.mkdir(parents=True, exist_ok=True)
        np.save(root / name, films[index % len(films)])
        rows.append((name, str(index % 17)))
    sheet = root.with_suffix(".csv")
    with sheet.open("w", newline="") as file:
        csv.writer(file).writerows(rows)
    return sheet


def timed(*arguments: object) -> float:
    command = [sys.executable, "-c", "from filmscope.cli import main; main()", *map(str, arguments)]
    began = time.perf_counter()
    ended = subprocess.run(command, capture_output=True, text=True, check=False)
    if ended.returncode:
        sys.exit(f"{arguments[0]} ended with status {ended.returncode}:\n{ended.stderr[-2000:]}")
    return time.perf_counter() - began


def trial(
    folder: Path | None, size: int, films: list[np.ndarray], options: list[str], report: bool = False
) -> list[float]:
    """Seconds for the run, the rerun, `status` and `gather`."""
    with tempfile.TemporaryDirectory(dir=folder) as scratch:
        root, output = Path(scratch, "archive"), Path(scratch, "out")
        sheet = make_archive(root, size, films)
        run = ["run", root, "-o", output, "--sheet", sheet, "--fps", SCENE.fps, "--px-per-mm", SCENE.px_per_mm]
        times = [timed(*run, *options), timed(*run, *options), timed("status", output), timed("gather", output)]
        with (output / "summary.csv").open(encoding="utf-8") as file:
            done = {row["recording"] for row in csv.DictReader(file) if row["status"] == "done"}
        if len(done) != size:
            sys.exit(f"only {len(done)} of {size} recordings are done")
        if report:
            first, second = timed("report", output), timed("report", output)
            index, pages = output / "report/index.html", list(output.glob("report/**/*.html"))
            front, whole = index.stat().st_size / 1e6, sum(path.stat().st_size for path in pages) / 1e6
            print(f"report: {first:.0f} s, which is {first / times[0]:.2f} of the run (target: at most 1)")
            print(f"report again: {second:.1f} s; {whole:.0f} MB, of which the front page is {front:.1f} MB")
        return times


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--sizes", type=int, nargs="+", default=[100, 1000])
    parser.add_argument("--workers")
    parser.add_argument("--folder", type=Path, help="where to make the archives; 1,000 recordings need about 2 GB")
    parser.add_argument("--report", action="store_true", help="also time the report, twice")
    given = parser.parse_args()
    options = ["--workers", given.workers] if given.workers else []
    films = [render(replace(SCENE, seed=seed)) for seed in range(DISTINCT_FILMS)]

    trial(given.folder, 1, films, options)  # compiles the kernels
    one = trial(given.folder, 1, films, options)[0]
    print(f"Recordings of {SCENE.frames} frames, {SCENE.width} x {SCENE.height} pixels. One alone takes {one:.1f} s.")
    print("recordings   run (s)   each further one (ms)   rerun (s)   status (s)   gather (s)")
    each = []
    for size in sorted(given.sizes):
        run, rerun, status, gather = trial(given.folder, size, films, options, given.report)
        each.append((run - one) / max(size - 1, 1))  # with start-up left in, growth would hide behind it
        print(f"{size:10} {run:9.1f} {1000 * each[-1]:23.0f} {rerun:11.1f} {status:12.1f} {gather:12.1f}", flush=True)
    growth = each[-1] / each[0]
    print(f"Time per recording, largest over smallest: {growth:.2f} (target: at most {FLAT})")
    print(f"Rerun of the largest: {rerun:.1f} s (target: under {RERUN_S} s for 1,000)")
    sys.exit(growth > FLAT or rerun >= RERUN_S)


if __name__ == "__main__":
    main()
