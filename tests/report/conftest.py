import csv
import shutil
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import filmscope
from filmscope.reductions import rotameter
from filmscope.reductions._shell._run import reduce_file
from filmscope.report import write_reduction, write_report
from filmscope.simulate import DEFECTS, Scene, render

SMALL = Scene(frames=150, width=160, height=96, wave_px=14, wave_length_px=40, wave_spacing_px=90)
# Each recording's scene, gas flow and remark. The names and remarks would each be code somewhere.
RUNS = {
    "day 1/long.npy": (replace(SMALL, frames=2100), 10, "=1+1"),
    "<script>alert(1)<.npy": (replace(SMALL, wave_px=95, speed=0.9), 9, "<img src=x onerror=alert(1)>"),
    "ring #1?%20$x$.npy": (replace(SMALL, **DEFECTS["ring"], frames=40), 100, r"$\frac{$"),
    "two.npy": (replace(SMALL, side=("bottom", "top"), height=192, speed=-1.1), 20, "=1+1"),
    "still.npy": (replace(SMALL, frames=1), 30, ""),
}


@pytest.fixture(scope="session")
def runs():
    return RUNS


@pytest.fixture(scope="session")
def campaign(tmp_path_factory):
    """Results with their report, and no archive any more. Tests that change it take `out`."""
    folder = tmp_path_factory.mktemp("campaign")
    archive, output = folder / "archive", folder / "out"
    (archive / "day 1").mkdir(parents=True)
    rows = [["recording", "side", "gas (m/s)", "remark $y$"], ["noise.npy", "", 5, ""]]
    np.save(archive / "noise.npy", np.random.default_rng(0).integers(0, 255, (10, 64, 96), np.uint8))
    for name, (scene, gas, remark) in RUNS.items():
        np.save(archive / name, render(scene))
        rows.append([name, ",".join(scene.sides), gas, remark])
    with (folder / "runs.csv").open("w", newline="") as file:
        csv.writer(file).writerows(rows)
    settings = {"recording": {"fps": SMALL.fps, "u_fps": 0}, "scale": {"px_per_mm": SMALL.px_per_mm}}
    with pytest.warns(RuntimeWarning, match="noise.npy"):
        filmscope.run(archive, output, settings, sheet=folder / "runs.csv")
    write_reduction(reduce_file(rotameter, Path(__file__).parents[2] / "examples/reductions/rotameter.toml"), output)
    shutil.rmtree(archive)
    write_report(output, workers=1)
    return output


@pytest.fixture
def out(campaign, tmp_path):
    return shutil.copytree(campaign, tmp_path / "out")
