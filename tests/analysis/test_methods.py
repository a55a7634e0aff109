"""The tables of Farias (2010, appendix B), and Monte Carlo beside first order."""

import math
from types import SimpleNamespace

import numpy as np
import pytest

from films import film_of, measure
from filmscope import Settings
from filmscope.analysis._waves import wave_speed
from filmscope.optics import UniformScale
from filmscope.simulate import Scene
from filmscope.waves import PatternSpeed

SOURCE = {"uncertainty": {"method": "independent", "interface_px": 3}, "wall": {"u_px": 2, "side": "bottom"}}


@pytest.mark.parametrize(
    ("px_per_mm", "mm", "percent"),
    [(50, 2, 4.12), (50, 0.4, 18.14), (50, 0.5, 14.56), (21.7, 2, 8.55), (21.7, 0.5, 33.29)],
)
def test_the_thickness_table(px_per_mm, mm, percent):
    flat = {"wave_px": 0, "ripple": 0, "snr": math.inf}
    scene = Scene(frames=2, width=64, height=160, px_per_mm=px_per_mm, base_px=mm * px_per_mm, **flat)
    film = film_of(scene, scale={"u_px_per_mm": 0.02 * px_per_mm}, **SOURCE)
    np.testing.assert_allclose(100 * film.u_thickness / film.thickness, percent, rtol=0.003)
    assert [row.name for row in film.budget["thickness"]] == ["interface", "wall", "scale"]


def test_the_sources_mean_is_its_formula_and_comes_with_a_warning():
    scene = Scene(frames=300, width=128)
    result = measure(scene, scale={"u_px_per_mm": 0.6}, **SOURCE)
    film = result.films["bottom"]
    h = film.thickness.mean(axis=1, dtype=float)
    u_h2 = (3**2 + 2**2) / 30**2 + (0.02 * h) ** 2
    assert film.mean_thickness.u == pytest.approx(math.sqrt(np.sum(h.var(ddof=1) + u_h2)) / h.size, rel=1e-4)
    assert film.mean_thickness.k == 2
    assert any("too small" in warning for warning in result.warnings)


@pytest.mark.parametrize(
    ("u_scale", "u_lag", "percent"),
    [
        (2.02, 1.56, 2.55),
        (2.02, 1.03, 2.27),
        (2.02, 3.16, 3.75),
        (1.42, 0.74, 1.60),
        (1.42, 0.45, 1.49),
        (1.42, 1.63, 2.16),
    ],
)
def test_the_speed_table(u_scale, u_lag, percent):
    setup = SimpleNamespace(settings=Settings(**SOURCE), scale=UniformScale(50, 0.5 * u_scale), fps=3000)
    pattern = PatternSpeed(spacing=6, lag=10, u_noise=u_lag / 10, u_record=5, u_interpolation=5, dof=9)
    speed = wave_speed(setup, SimpleNamespace(u_along=0), pattern, 3000)
    assert speed.value == pytest.approx(1.8)
    assert 100 * speed.u / speed.value == pytest.approx(percent, abs=0.02)


@pytest.mark.parametrize(("u_px_per_mm", "first_order_does"), [(0.06, True), (6, False)])
def test_monte_carlo_says_whether_first_order_would_have_done(u_px_per_mm, first_order_does):
    scene, scale = Scene(frames=200, width=256), {"u_px_per_mm": u_px_per_mm}
    first = film_of(scene, scale=scale).wave_speed
    drawn = film_of(scene, scale=scale, uncertainty={"method": "monte-carlo"}).wave_speed
    assert drawn.notes["first_order_valid"] is first_order_does
    # The speed goes with 1 / scale, so the interval's ends are those of the scale's.
    ends = [first.value / (1 + way * 1.96 * u_px_per_mm / 30) for way in (1, -1)]
    np.testing.assert_allclose(drawn.interval, ends, rtol=0.01)
