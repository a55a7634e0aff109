"""The two stages, and the trace between them."""

import gc
import lzma
import weakref
from pathlib import Path

import numpy as np
import pytest

import filmscope
from films import settings_with
from filmscope import analysis
from filmscope._trace import CodedNoise, noise_codes
from filmscope._tree import Group, Variable
from filmscope.settings import load_settings
from filmscope.simulate import DEFECTS, Scene, render
from filmscope.store import read_trace, read_tree
from filmscope_kernels import flags

SCENE = Scene(frames=120, width=192, height=96, wave_px=14, wave_length_px=40, wave_spacing_px=90)
MILLIMETRES = {"scale": {"px_per_mm": 1}}


def assert_same(a: Group, b: Group):
    assert list(a.members) == list(b.members)
    for name, member in a.members.items():
        other = b.members[name]
        if isinstance(member, Group):
            assert_same(member, other)
        elif isinstance(member, Variable):
            np.testing.assert_array_equal(member.read(), other.read(), name)
        else:
            np.testing.assert_equal((member.value, member.u, member.U), (other.value, other.u, other.U), name)


@pytest.mark.parametrize("keys", [{}, {"shake_px": 1, "side": "left", "width": 96, "height": 192}, DEFECTS["ring"]])
def test_a_stored_trace_gives_a_fresh_measurement_at_another_scale(tmp_path, keys):
    scene = Scene(**vars(SCENE) | keys | {"frames": 60})
    np.save(tmp_path / "a.npy", render(scene))
    [outcome] = filmscope.run(tmp_path / "a.npy", tmp_path / "out", settings_with(scene), workers=1)
    later = settings_with(scene, scale={"px_per_mm": 17.3, "u_px_per_mm": 0.1}, recording={"fps": 1234})
    again, fresh = filmscope.analyse(read_trace(outcome.path), later), filmscope.measure(tmp_path / "a.npy", later)
    assert_same(again.films._group, fresh.films._group)
    assert again.warnings == fresh.warnings


def test_detection_needs_no_scale_and_the_thickness_is_the_height_over_it():
    trace = filmscope.detect(render(SCENE))
    film = filmscope.analyse(trace, {"scale": {"px_per_mm": 40}, "recording": {"fps": 500}}).films["bottom"]
    np.testing.assert_allclose(film.thickness, np.asarray(trace.films["bottom"].height) / 40, rtol=1e-6)
    np.testing.assert_allclose(film.time, np.arange(SCENE.frames) / 500)


def test_a_scale_along_the_wall_changes_the_speed_and_not_the_thickness():
    trace = filmscope.detect(render(SCENE))
    square, oblong = (
        filmscope.analyse(trace, settings_with(SCENE, scale=scale)).films["bottom"]
        for scale in ({}, {"px_per_mm_along": SCENE.px_per_mm / 2})
    )
    assert oblong.wave_speed.value == pytest.approx(2 * SCENE.speed, rel=0.01)
    np.testing.assert_allclose(oblong.thickness, square.thickness, rtol=1e-6)


def test_a_noise_keeps_to_three_per_cent_in_one_byte():
    noise = np.geomspace(0.002, 120, 5000, dtype=np.float32)
    codes = noise_codes(noise)
    np.testing.assert_allclose(CodedNoise(codes)[:], noise, rtol=1 / 32)
    np.testing.assert_array_equal(CodedNoise(codes)[:], (1 + codes % 16 / 16) * 2.0 ** (codes // 16 - 9.0))


def travelling(x, speed=0.8, fps=2000, frames=3000):
    """Heights in mm, of mean 1, at the places `x` in mm."""
    rng = np.random.default_rng(3)
    wavenumber, phase = rng.uniform(0.02, 0.4, 60), rng.uniform(0, 2 * np.pi, 60)
    place = np.asarray(x)[None, :, None] - 1000 * speed * np.arange(frames)[:, None, None] / fps
    return 1 + 0.02 * np.sin(wavenumber * place + phase).sum(axis=2) + rng.normal(0, 0.005, (frames, len(x)))


@pytest.mark.parametrize("x", [[0, 12.5], [0, 5, 12, 30], np.arange(64) / 2])
def test_own_heights_give_their_mean_and_speed(x):
    trace = filmscope.Trace(travelling(x), 0.005, x=x, fps=2000)
    film = filmscope.analyse(trace, MILLIMETRES).films["bottom"]
    assert film.mean_thickness.value == pytest.approx(1, abs=0.01)
    assert film.wave_speed.value == pytest.approx(0.8, rel=0.005)
    np.testing.assert_allclose(film.x - film.x[0], x)
    np.testing.assert_allclose(film.u_thickness, 0.005, rtol=1e-5)


def test_one_probe_has_statistics_and_no_speed():
    heights = travelling([0])[:, 0]
    heights[7] = np.nan
    film = filmscope.analyse(filmscope.Trace(heights, 0.005, fps=2000), MILLIMETRES).films["bottom"]
    assert film.mean_thickness.value == pytest.approx(np.nanmean(heights), rel=1e-4)
    assert np.isnan(film.wave_speed.value) and "single probe" in film.wave_speed.reason
    assert np.flatnonzero(film.flag >= flags.MISSING).tolist() == [7]


@pytest.mark.parametrize(
    ("heights", "u", "keys", "told"),
    [
        (np.ones((2, 2, 2)), 0, {}, r"must be \(time, x\)"),
        (np.full((5, 2), np.nan), 0, {}, "at least one number"),
        ([[1, np.inf]], 0, {}, "infinite"),
        ([["a"]], 0, {}, "array of numbers"),
        (np.ones((5, 2)), np.ones(3), {}, "does not fit"),
        (np.ones((5, 2)), -1, {}, "0 or more"),
        (np.ones((5, 2)), 0, {"x": [2, 1]}, "increasing"),
        (np.ones((5, 2)), 0, {"fps": 0}, "positive"),
        (np.ones((5, 2)), 0, {"side": "up"}, "one of"),
    ],
)
def test_bad_heights_are_refused_with_the_cause(heights, u, keys, told):
    with pytest.raises(filmscope.SettingsError, match=told):
        filmscope.Trace(heights, u, **keys)


@pytest.mark.parametrize(("lost", "told"), [(lambda h: h > 1.12, "biased low"), (lambda h: h < 0.88, "biased high")])
def test_missing_crests_and_troughs_say_which_way_the_mean_is_biased(lost, told):
    heights = travelling(np.arange(64) / 2, frames=600)
    heights[lost(heights)] = np.nan
    assert any(told in text for text in filmscope.analyse(filmscope.Trace(heights, 0, fps=1), MILLIMETRES).warnings)


def test_a_result_with_no_trace_says_to_measure_again(tmp_path):
    fixture = Path(__file__).parents[1] / "fixtures/format-1/film.npy.h5.xz"
    (path := tmp_path / "old.h5").write_bytes(lzma.decompress(fixture.read_bytes()))
    with pytest.raises(filmscope.ResultError, match="holds no trace"):
        read_trace(path)
    assert "films" in read_tree(path)


def test_a_trace_is_freed_with_its_result_and_not_left_to_the_garbage_collector():
    """A worker measures thousands of recordings, and a trace may hold 64 MB."""
    heights = 10 + np.sin(0.2 * (np.arange(64) - 3 * np.arange(300)[:, None]))
    trace = filmscope.Trace(heights, 0.1, fps=1000)
    held = weakref.ref(trace.films["bottom"].height)
    gc.disable()
    try:
        filmscope.analyse(trace, {"scale": {"px_per_mm": 20}})
        del trace
        assert held() is None
    finally:
        gc.enable()


def test_what_is_given_early_is_the_results_own_arrays():
    early, trace = [], filmscope.Trace(np.random.default_rng(0).normal(10, 1, (50, 16)), 0.1, fps=1000)
    tree = analysis.analyse(trace, load_settings({"scale": {"px_per_mm": 20}}), early.append)
    variables = [*tree.groups["films"].groups["bottom"].variables.values()]
    variables += tree.groups["trace"].groups["bottom"].variables.values()
    assert list(map(id, early)) == [id(each.values) for each in variables if each.dims == ("time", "x")]
