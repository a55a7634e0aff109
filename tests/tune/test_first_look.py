import numpy as np
import pytest

from filmscope import open_recording, tune
from filmscope.recordings import Recording
from filmscope.settings import load_settings
from filmscope.simulate import Scene, render, settings_for, thickness_px

SCENE = Scene(frames=60, width=256, wave_spacing_px=250)
FRAMES = render(SCENE)


class Looped(Recording):
    """The same frames over and over, counting those that are read."""

    format, reads = "loop", 0

    def __init__(self, length):
        super().__init__(None, (length, *FRAMES.shape[1:]), FRAMES.dtype)

    def _fill(self, start, top, out):
        self.reads += len(out)
        out[...] = FRAMES[np.arange(start, start + len(out)) % len(FRAMES), top : top + out.shape[1]]


@pytest.mark.parametrize("random_access", [True, False])
def test_a_long_recording_costs_few_frames_and_is_not_called_short(random_access):
    recording = Looped(10_000_019)
    recording.random_access = random_access
    found = tune.preview(recording, load_settings(settings_for(SCENE)))
    assert recording.reads < 1000 and np.ptp(found.plan.samples.members["frame"].values) > 7_000_000
    speed = found.films[0].speed  # at each turn of the loop, the waves change their shape entirely
    assert abs(speed.value - SCENE.speed) < speed.U < 0.05 * SCENE.speed
    assert not any("longer" in text for text in found.warnings)


@pytest.mark.parametrize(
    ("given", "px", "units", "speed"),
    [
        ({"recording.fps": 3000, "scale.px_per_mm": 30}, 30, "m/s", 1.37),
        ({"scale.px_per_mm": 30}, 30, "mm/frame", 1370 / 3000),
        ({"recording.fps": 3000}, 1, "px/frame", 13.7),
        ({"waves.speed_range": [1, 2]}, 1, "px/frame", 13.7),
    ],
)
def test_units_follow_what_was_given(given, px, units, speed):
    found = tune.preview(open_recording(FRAMES), load_settings(given))
    (film,) = found.films
    assert (found.units, film.speed.units) == ("px" if px == 1 else "mm", units)
    assert film.speed.value == pytest.approx(speed, rel=0.01) and 0.01 * speed > film.speed.U
    assert film.thickness[1] * px == pytest.approx(np.median(thickness_px(SCENE)), abs=0.5)
    said = " ".join(found.warnings)
    assert ("No scale" in said, "No frame rate" in said) == (px == 1, "recording.fps" not in given)


def test_it_keeps_to_the_chosen_frames_and_probes():
    settings = load_settings(settings_for(SCENE), {"recording.frames": [20, 50], "waves.probes": [60, 130]})
    found = tune.preview(open_recording(FRAMES), settings)
    samples = tune.whole_samples(open_recording(FRAMES), found)
    shown = samples.members["frame"].values
    assert found.stretch == range(20, 50) and set(shown) <= set(found.stretch)
    np.testing.assert_array_equal(samples.members["image"].values, FRAMES[shown])
    assert found.films[0].probes.tolist() == [[60, 130]]
