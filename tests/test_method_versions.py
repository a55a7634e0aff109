"""Each stage's numbers belong to its version: finished results are made again only when that is raised.

These pins say that the numbers have not changed, and other tests that they are right. After raising a version in
filmscope/_version.py, pin its numbers with `python tests/test_method_versions.py`. That never alters an existing pin.
"""

import json
from pathlib import Path

import numpy as np
import pytest
from scipy.special import ndtr

import filmscope
from filmscope._version import ANALYSIS_VERSION, DETECTION_VERSION

PINS = Path(__file__).parent / "fixtures" / "method-numbers.json"


def heights(frames, width, base=14.0, crest=16.0):
    """Large waves at about 9 px a frame, over ripples at 1.5. Not the simulator's, which may change."""
    rng, t, x = np.random.RandomState(1), np.arange(frames)[:, None], np.arange(width)
    film = base * (1 + sum(0.03 * np.sin(k * (x - 1.5 * t) + 50 * k) for k in rng.uniform(0.1, 0.4, 9)))
    for time in np.arange(0, frames, 25):
        place = (x - width / 2 - rng.uniform(8, 10) * (t - time - rng.uniform(0, 10))) / 18
        film += crest * rng.uniform(0.6, 1.4) * np.exp(-0.5 * place**2)
    return film


def picture(film, noise=40.0, blur=1.0):
    rows = np.arange(80)[None, :, None]
    liquid = ndtr((rows - 66.3 + film[:, None]) / blur) - ndtr((rows - 66.3) / blur)
    return np.uint16(1500 + 2000 * liquid + np.random.RandomState(2).uniform(-1.7, 1.7, liquid.shape) * noise)


def detection_numbers():
    film = heights(40, 160)
    spotted = picture(film)
    spotted[::2, 57:62, 40:50] = spotted[1::3, 8:14, 100:108] = 2500
    cases = {
        "clean": (picture(film), {}),
        "thin": (picture(heights(40, 160, 2.5, 10)), {}),
        "dim and soft": (picture(film, 400, 2), {}),
        "spotted": (spotted, {}),
        "dark, on the left": (5000 - picture(film)[:, ::-1].swapaxes(1, 2), {"film": {"liquid": "dark"}}),
    }
    numbers = {}
    for name, (frames, settings) in cases.items():
        [found] = filmscope.detect(frames, settings).films.values()
        height, noise = np.asarray(found.height, float), np.asarray(found.noise, float)
        known = np.isfinite(height)
        numbers[name] = [
            height[known].mean(),
            height[known].std(),
            noise[known].mean(),
            known.mean(),
            found.wall.mean(),
        ]
    return numbers


def analysis_numbers():
    film = heights(1200, 160) + np.random.RandomState(3).normal(0, 0.1, (1200, 160))
    settings = {"scale": {"px_per_mm": 20, "u_px_per_mm": 0.1}, "recording": {"u_fps": 1}, "wall": {"u_px": 0.2}}
    result = filmscope.analyse(filmscope.Trace(film, 0.1, fps=3000), settings).films["bottom"]
    numbers = {name: [each.value, each.u] for name, each in result.quantities.items()}
    arrays = {"thickness": result.thickness, "u_thickness": result.u_thickness, **result.tracks}
    return numbers | {name: [float(np.mean(values)), np.size(values)] for name, values in arrays.items()}


STAGES = {"detection": (DETECTION_VERSION, detection_numbers), "analysis": (ANALYSIS_VERSION, analysis_numbers)}


@pytest.mark.parametrize("stage", STAGES)
def test_the_numbers_are_those_of_the_version(stage):
    version, numbers = STAGES[stage]
    pinned, found = json.loads(PINS.read_text())[f"{stage} {version}"], numbers()
    assert list(found) == list(pinned), f"raise the version of {stage}"
    for name, values in pinned.items():  # processors differ in their last digits
        np.testing.assert_allclose(found[name], values, rtol=3e-4, err_msg=f"{name}: raise the version of {stage}")


if __name__ == "__main__":
    pins = json.loads(PINS.read_text()) if PINS.exists() else {}
    pins = {(key := f"{stage} {version}"): pins.get(key) or numbers() for stage, (version, numbers) in STAGES.items()}
    PINS.write_text(json.dumps(pins, indent=1, default=float) + "\n")
