"""Whether runs that are killed at random, in both stages, end with the results of runs that were left alone.

python benchmarks/kills.py [--kills 200] [--seed 0]

One output folder is measured, analysed again by `reanalyse`, analysed again by `run`, and emptied, over and over. Each
command is killed with SIGKILL and repeated until it ends. The status is 1 if any stored number ever differs.
"""

import argparse
import random
import shutil
import subprocess
import sys
import tempfile
import time
from collections import Counter
from dataclasses import replace
from functools import lru_cache
from pathlib import Path

import h5py

from filmscope.simulate import Scene, write_npy

SCENE = Scene(frames=400, height=96, width=128, wave_px=16, wave_spacing_px=250)
RECORDINGS = 6
SCALES = (30, 40, 50)  # px/mm, of the three commands in turn
STAGES = ("detect", "analyse", "analyse")


@lru_cache(maxsize=RECORDINGS * 2)
def contents(path: Path, _time_ns: int) -> dict[str, object]:
    found = {}

    def note(name: str, item: h5py.HLObject) -> None:
        if isinstance(item, h5py.Dataset) and item.dtype.kind != "O":
            found[name] = item[()].tobytes(), repr(item.attrs.get("u")), repr(item.attrs.get("U"))

    with h5py.File(path) as file:
        file.visititems(note)
    return found


def results(output: Path) -> dict[str, object]:
    return {path.name: contents(path, path.stat().st_mtime_ns) for path in output.glob("*.npy.h5")}


def begin(words: list[object], output: Path) -> subprocess.Popen[bytes]:
    """Start a command, and wait until it is at work: a kill during its imports would prove little."""

    def marks() -> set[Path]:
        try:
            return {*output.glob(".filmscope/work/*"), *output.glob(".filmscope/work/*/*")}
        except OSError:
            return set()

    before = marks()
    command = [sys.executable, "-m", "filmscope", *map(str, words), "--fps", "3000"]
    process = subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
    while process.poll() is None and marks() <= before:
        time.sleep(0.01)
    return process


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--kills", type=int, default=200)
    parser.add_argument("--seed", type=int, default=0)
    given = parser.parse_args()
    dice, kills, turn = random.Random(given.seed), Counter(), 0
    with tempfile.TemporaryDirectory() as scratch:
        archive, output = Path(scratch, "archive"), Path(scratch, "out")
        archive.mkdir()
        for seed in range(RECORDINGS):
            write_npy(replace(SCENE, seed=seed), archive / f"{seed}.npy")
        plain = []
        for scale in SCALES:
            begin(["run", archive, "-o", fresh := Path(scratch, str(scale)), "--px-per-mm", scale], fresh).wait()
            plain.append((results(fresh), (fresh / "summary.csv").read_bytes()))
        spans = {}  # how long each step works when it is left alone, which the first turn finds
        while kills.total() < given.kills:
            shutil.rmtree(output, ignore_errors=True)
            for step, scale in enumerate(SCALES):
                while True:
                    run = ["run", archive, "-o", output, "--chunk-frames", dice.choice([17, 64, 150, 400])]
                    words = [*(["reanalyse", output] if step == 1 else run), "--px-per-mm", scale]
                    process = begin([*words, "--workers", dice.choice([1, 1, 1, 2])], output)
                    began, is_spared = time.monotonic(), step not in spans or kills.total() >= given.kills
                    try:
                        process.wait(None if is_spared else dice.uniform(0, spans[step] / 4))
                        break
                    except subprocess.TimeoutExpired:
                        process.kill()
                        kills[STAGES[step]] += process.wait() < 0
                    for name, found in results(output).items():  # the one before or the one after, and whole
                        if not any(found == each[name] for each, _ in plain[max(step - 1, 0) : step + 1]):
                            sys.exit(f"{name} differs after kill {kills.total()}")
                spans.setdefault(step, time.monotonic() - began)
                if process.returncode or (results(output), (output / "summary.csv").read_bytes()) != plain[step]:
                    sys.exit(f"the results differ after kill {kills.total()} (status {process.returncode})")
                if any(output.glob(".filmscope/work/*")):
                    sys.exit(f"checkpoints are left after kill {kills.total()}")
            turn += 1
            print(f"{kills.total()} kills", end="\r", flush=True)
    print(
        f"{kills.total()} kills ({kills['detect']} while measuring, {kills['analyse']} while analysing again) in "
        f"{turn} turns: every result and summary equals a plain run's, bit for bit."
    )


if __name__ == "__main__":
    main()
