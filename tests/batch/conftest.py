import csv
from pathlib import Path

import numpy as np
import pytest

from filmscope.simulate import Scene, render


@pytest.fixture(scope="session")
def save_film():
    """Writes a short recording. Each `turn` gives another one."""
    frames = render(Scene(frames=60, width=256, wave_spacing_px=250))

    def save(path, turn=0):
        Path(path).parent.mkdir(parents=True, exist_ok=True)
        np.save(path, frames[turn:])
        return Path(path)

    return save


@pytest.fixture(scope="session")
def rows():
    def read(output="out"):
        with Path(output, "summary.csv").open(encoding="utf-8") as file:
            return {row["recording"]: row for row in csv.DictReader(file)}

    return read
