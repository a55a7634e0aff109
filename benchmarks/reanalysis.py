"""What analysing an archive again costs beside measuring it, and what that run costs beside another checkout's.

python benchmarks/reanalysis.py [--recordings 4] [--frames 3000] [--beside CHECKOUT]

Frames are 1024 x 256 of 12 bits, in the page cache. Each figure is the least of three whole commands on one worker.
Processor time counts the worker process too.
"""

import argparse
import os
import resource
import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

from filmscope.simulate import Scene, render

SCENE = Scene(frames=250, height=256, width=1024)
ROUNDS = 3


def cost(*words: object, checkout: Path | None = None) -> tuple[float, float]:
    """Seconds on the clock and on the processor."""
    paths = {"PYTHONPATH": f"{checkout}{os.pathsep}{checkout / 'kernels'}"} if checkout else {}
    command = [sys.executable, "-P", "-m", "filmscope", *map(str, words), "--fps", "3000", "--workers", "1"]
    began, before = time.perf_counter(), sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])
    subprocess.run(command, check=True, capture_output=True, env=os.environ | paths)
    return time.perf_counter() - began, sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]) - before


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--recordings", type=int, default=4)
    parser.add_argument("--frames", type=int, default=3000)
    parser.add_argument("--beside", type=Path, help="another checkout of filmscope, such as the last release")
    given = parser.parse_args()
    costs: dict[str, list[tuple[float, float]]] = {}
    with tempfile.TemporaryDirectory() as scratch:
        archive, output = Path(scratch, "archive"), Path(scratch, "out")
        archive.mkdir()
        clip = render(SCENE)
        np.save(archive / "0.npy", clip[np.arange(given.frames) % len(clip)])
        for index in range(1, given.recordings):
            (archive / f"{index}.npy").hardlink_to(archive / "0.npy")
        run = ["run", archive, "-o", output, "--px-per-mm", 50]
        for _ in range(ROUNDS):
            if given.beside:
                shutil.rmtree(output, ignore_errors=True)
                costs.setdefault("run, the other checkout", []).append(cost(*run, checkout=given.beside.absolute()))
            shutil.rmtree(output, ignore_errors=True)
            costs.setdefault("run", []).append(cost(*run))
            costs.setdefault("run again, nothing to do", []).append(cost(*run))
            costs.setdefault("reanalyse, with a new scale", []).append(cost("reanalyse", output, "--px-per-mm", 40))
        size = (output / "0.npy.h5").stat().st_size
    least = {name: np.min(found, axis=0) for name, found in costs.items()}
    print(f"{given.recordings} recordings of {given.frames} frames{'':7}clock (s)   processor (s)   over the run's")
    for name, (clock, processor) in least.items():
        print(f"{name:34}{clock:9.1f}{processor:16.1f}{processor / least['run'][1]:17.2f}")
    print(f"A result takes {size / given.frames / SCENE.width:.1f} bytes a sample.")


if __name__ == "__main__":
    main()
