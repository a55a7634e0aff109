"""Large waves of many speeds over slow ripples, through `filmscope.analyse`."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest

import filmscope
from filmscope.simulate import ANNULAR, Scene, large_waves, settings_for, thickness_px
from filmscope.uncertainty import Quantity
from waves.known_waves import large_waves as wave_profile

# The source's film in pixels twice as large, to save time. The picture is 23.6 mm wide.
RIG = Scene(**{key: value / 2 if "px" in key else value for key, value in ANNULAR.items()}, width=256, frames=1500)
SLOW = replace(RIG, fps=250, frames=200, lifetime_frames=10)
NOISE = 0.05


@cache
def heights(scene):
    return thickness_px(scene) + np.random.default_rng(0).normal(0, NOISE, (scene.frames, scene.width))


def analyse(scene, part=np.s_[:], **settings):
    result = filmscope.analyse(filmscope.Trace(heights(scene)[:, part], NOISE), settings_for(scene) | settings)
    return result.films["bottom"], " ".join(result.warnings)


@pytest.mark.parametrize(
    "scene", [RIG, SLOW, replace(RIG, speed=-3.0, ripple_speed=-0.35, seed=1)], ids=["3000", "250", "leftward"]
)
def test_each_family_has_its_speed_and_each_wave_its_track(scene):
    film, warnings = analyse(scene)
    frame, speed, height = large_waves(scene)
    share = height**2 / np.sum(height**2)
    assert film.wave_speed.value == pytest.approx(share @ speed, rel=0.03)
    assert film.wave_speed.u == pytest.approx(np.linalg.norm(share * (speed - share @ speed)), rel=0.5)
    assert film.ripple_speed.value == pytest.approx(scene.ripple_speed, rel=0.02)
    assert "changes" not in warnings and ("read low" in warnings) == (scene is SLOW)

    tracks = film.tracks
    apart = np.abs(tracks.time[:, None] * scene.fps - frame) * abs(scene.px_per_frame)
    same = apart.argmin(1)
    assert apart.min(1).max() < scene.wave_length_px / 2
    assert np.unique(same).size == same.size >= 0.9 * frame.size
    assert np.mean(np.abs(tracks.speed - speed[same]) < 2 * tracks.u_speed) >= 0.9
    rise = (tracks.height * scene.px_per_mm - scene.base_px) / height[same]
    assert np.median(rise) == pytest.approx(1.05, abs=0.15)  # waves grow and shrink, and roughness lifts their crests
    assert np.median(tracks.length) * scene.px_per_mm == pytest.approx(1.4 * scene.wave_length_px, rel=0.25)


def test_one_wave_alone_has_its_speed_and_a_warning():
    scene = replace(RIG, frames=80)
    film, warnings = analyse(scene)
    (speed,) = large_waves(scene)[1]
    assert film.wave_speed.value == pytest.approx(speed, rel=0.05) and "few waves" in warnings


def test_waves_that_outrun_the_frames_get_no_speed_and_advice_that_works():
    film, warnings = analyse(SLOW, np.s_[:100])
    assert np.isnan([film.wave_speed.value, film.wave_spacing.value]).all() and "tracks" not in film
    assert film.ripple_speed.value == pytest.approx(SLOW.ripple_speed, rel=0.03)
    advised = float(warnings.partition("film at ")[2].split()[0])
    again, _ = analyse(replace(SLOW, fps=advised, frames=700, lifetime_frames=40), np.s_[:100])
    assert abs(again.wave_speed.value - SLOW.speed) < again.wave_speed.U < 0.5


@pytest.mark.parametrize("waves", [{"probes": [50, 200]}, {"speed_range": [1, 6]}], ids=str)
def test_probes_and_a_range_each_work_alone(waves):
    speed = analyse(RIG, waves=waves)[0].wave_speed
    assert abs(speed.value - RIG.speed) < speed.U < 0.5


def test_the_spectrum_holds_the_variance_along_both_families_lines():
    film, _ = analyse(RIG)
    spectrum = film.frequency_wavenumber
    f, k, density = spectrum.frequency, spectrum.wavenumber, spectrum.density
    # The windows weigh the few large waves unevenly.
    assert density.sum() * f[1] * (k[1] - k[0]) == pytest.approx(np.mean(film.std_profile**2), rel=0.35)
    for frequency, speed in (700, RIG.speed), (100, RIG.ripple_speed):
        row = np.abs(f - frequency).argmin()
        ridge = np.where(k > 0.2 * (speed < 1), density[row], 0).argmax()
        assert f[row] / k[ridge] / 1000 == pytest.approx(speed, rel=0.2)


def moving(speeds, missing=None):
    rng = np.random.default_rng(0)
    pattern = 20 + 3 * wave_profile(8, 150, 0.2)(rng, 12_000)
    h = np.interp(11_500 + np.arange(200) - np.cumsum(speeds)[:, None], np.arange(pattern.size), pattern)
    h += rng.normal(0, NOISE, h.shape)
    trace = filmscope.Trace(np.where(missing(h), np.nan, h) if missing else h, NOISE, fps=1000)
    result = filmscope.analyse(trace, {"scale": {"px_per_mm": 1}})
    return result.films["bottom"], " ".join(result.warnings)


@pytest.mark.parametrize(
    "missing",
    [None, lambda h: h > np.quantile(h, 0.67), lambda h: np.random.default_rng(1).random(h.shape) < 0.35],
    ids=["whole", "crests", "at random"],
)
def test_one_pattern_that_starts_at_rest_has_one_speed(missing):
    film, warnings = moving(np.repeat([0, 7.3], 300), missing)
    assert film.wave_speed.value == pytest.approx(7.3, rel=2e-3)
    assert "no second" in film.ripple_speed.reason and "changes" not in warnings


@pytest.mark.parametrize("speeds", [np.repeat([6.0, 12], 300), np.linspace(8, 10, 600)], ids=["step", "ramp"])
def test_a_speed_that_changes_is_given_with_a_warning(speeds):
    film, warnings = moving(speeds)
    assert speeds[0] < film.wave_speed.value < speeds[-1] and "speed changes" in warnings
    right = np.interp(film.tracks.time * 1000, np.arange(600), speeds)
    assert np.mean(np.abs(film.tracks.speed / right - 1) < 0.02) > 0.9


def test_a_long_record_gives_the_same_tracks_piece_by_piece(monkeypatch):
    whole, _ = analyse(RIG)
    monkeypatch.setattr("filmscope.waves._picture._KEPT_SAMPLES", 0)
    monkeypatch.setattr("filmscope.waves._tracks._SEGMENT", 400)
    pieces, _ = analyse(RIG)
    np.testing.assert_allclose(pieces.tracks.speed, whole.tracks.speed, rtol=1e-5)
    assert pieces.wave_speed.value == pytest.approx(whole.wave_speed.value, rel=1e-5)


@pytest.mark.parametrize("method", ["monte-carlo", "independent"])
def test_the_method_reaches_every_quantity(method):
    film, _ = analyse(RIG, uncertainty={"method": method})
    quantities = [member for member in film.values() if isinstance(member, Quantity) and not member.reason]
    assert len(quantities) >= 9 and {quantity.notes["method"] for quantity in quantities} == {method}


def test_an_interval_that_reaches_zero_is_not_resolved():
    """Four waves in a burst, and then none."""
    t = np.arange(2000)
    h = 1 + np.where(t < 200, np.sin(np.pi * t / 50) ** 8, 0) + np.random.default_rng(0).normal(0, 0.01, t.size)
    film = filmscope.analyse(filmscope.Trace(h, 0.01, fps=1000), {"scale": {"px_per_mm": 1}}).films["bottom"]
    assert film.wave_frequency.value == pytest.approx(2, rel=0.01) and film.wave_frequency.U > 2
    assert "not resolved" in str(film.wave_frequency) and not film.wave_height.reason
