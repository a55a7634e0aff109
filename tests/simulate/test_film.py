from dataclasses import replace

import numpy as np
import pytest

from filmscope._errors import SettingsError
from filmscope.simulate import DEFECTS, Scene, large_waves, mean_thickness_px, thickness_px, wall_px


@pytest.mark.parametrize(("speed", "shift"), [(1.2, 12), (-0.7, -7), (0.25, 5)])
def test_the_pattern_travels_at_the_speed(speed, shift):
    thickness = thickness_px(Scene(speed=speed, fps=3000, px_per_mm=30, train_px=4, dry_share=0.1))
    lag = 2 if speed == 0.25 else 1
    moved = np.roll(thickness[:-lag], shift, axis=1)
    np.testing.assert_allclose(thickness[lag:, 20:-20], moved[:, 20:-20], atol=1e-6)


def test_each_large_wave_passes_when_and_as_fast_as_listed():
    scene = Scene(width=201, frames=900, spread=0.2, ripple=0, wave_length_px=30, least_spacing_px=350)
    thickness, (frame, speed, height) = thickness_px(scene), large_waves(scene)
    assert frame.size > 10
    for t, v, rise in zip(np.rint(frame[1:-1]).astype(int), speed[1:-1], height[1:-1], strict=True):
        before, at, after = thickness[[t - 3, t, t + 3]].argmax(1)
        assert abs(at - 100) < 11 and abs(after - before - 6 * v * scene.px_per_frame / scene.speed) < 1.5
        assert thickness[t].max() == pytest.approx(scene.base_px + rise, rel=0.01)


def test_speed_is_along_a_tilted_wall():
    scene = Scene(speed=1.25, tilt_deg=np.degrees(np.arccos(0.8)))  # 12.5 px along the wall are 10 columns
    thickness = thickness_px(scene)
    np.testing.assert_allclose(thickness[1:, 10:], thickness[:-1, :-10], atol=1e-6)


@pytest.mark.parametrize(
    "changes",
    [
        {},
        {"wave_spacing_px": 150, "speed": -3},
        {"train_px": 9, "dry_share": 0.3},
        {"lifetime_frames": 5, "ripple": 0.39},
        {"spread": 0.2, "rough": 0.2, "ripple_speed": 0.2, "least_spacing_px": 200, "lifetime_frames": 9},
        {"side": "ring"},
        {"side": ("top", "bottom")},
    ],
)
def test_records_scatter_round_the_long_run_mean(changes):
    scene = Scene(frames=500, width=16, fps=500, **changes)
    scene = replace(scene, frames=100) if scene.side == "ring" else scene
    side = scene.sides[-1]
    records = np.array([thickness_px(replace(scene, seed=seed), side=side) for seed in range(80)])
    means = records.mean(axis=(1, 2))
    error = means.std(ddof=1) / len(means) ** 0.5
    assert abs(means.mean() - mean_thickness_px(scene, side)) < 3 * error < 0.02 * means.mean()
    assert records.min() >= 0


def test_ripples_and_dry_patches_have_the_size_asked():
    scene = Scene(frames=4000, width=32, wave_px=0, ripple=0.1)
    assert thickness_px(scene).std() == pytest.approx(0.1 * scene.base_px, rel=0.05)
    assert (thickness_px(replace(scene, dry_share=0.25)) == 0).mean() == pytest.approx(0.25, abs=0.01)


def test_waves_forget_their_shape():
    thickness = thickness_px(Scene(speed=0.5, wave_px=0, lifetime_frames=20))

    def likeness(lag):
        return np.corrcoef(thickness[lag:, 5 * lag :].ravel(), thickness[:-lag, : -5 * lag].ravel())[0, 1]

    assert likeness(1) > 0.99 and 0.3 < likeness(10) < 0.85 and abs(likeness(45)) < 0.15


def test_a_rogue_wave_comes_when_asked():
    thickness = thickness_px(Scene(width=129, wave_px=0, ripple=0, rogue_px=60, rogue_frame=250))
    assert thickness[250, 64] == pytest.approx(78) and thickness[:200].max() == pytest.approx(18)


def test_a_rings_film_is_thickest_at_the_bottom():
    assert thickness_px(Scene(**DEFECTS["ring"] | {"wave_px": 0, "ripple": 0}))[0].argmax() == 180


def test_the_wall_is_where_it_was_put():
    wall = wall_px(Scene(height=100, width=201, margin_px=20.5, tilt_deg=45, bend_px=3))
    assert wall[[0, 100, 200]] == pytest.approx([79 - 100 - 3, 79, 79 + 100 - 3])
    assert wall_px(Scene(side="left", margin_px=10)) == pytest.approx(np.full(128, 9.5))


@pytest.mark.parametrize(
    "changes", [{"side": ("top", "left")}, {"side": "up"}, {"ripple": 0.6}, {"fps": 0}, {"bits": 20}]
)
def test_impossible_scenes(changes):
    with pytest.raises(SettingsError):
        Scene(**changes)
