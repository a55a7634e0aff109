import numpy as np
import pytest

from films import film_of
from filmscope.simulate import Scene

SCENE = Scene(frames=1200, width=128)


def test_profiles_and_shared_sources():
    film = film_of(SCENE, scale={"u_px_per_mm": 0.6}, wall={"u_px": 2}, recording={"u_fps": 30})
    h = film.thickness.astype(float)
    np.testing.assert_allclose(film.mean_profile, np.nanmean(h, 0), rtol=1e-9)
    np.testing.assert_allclose(film.std_profile, np.nanstd(h, 0), rtol=1e-7)
    assert film.roughness.value == pytest.approx(np.nanstd(h), rel=0.03)
    assert film.base_film.value < film.mean_thickness.value < film.wave_height.value
    assert film.wave_spacing.value == pytest.approx(1000 * abs(film.wave_speed.value) / film.wave_frequency.value)

    def part(name, source):
        return sum(row.contribution for row in getattr(film, name).budget if row.name == source)

    assert part("wave_height", "wall") == pytest.approx(2 / SCENE.px_per_mm, rel=1e-3)
    assert part("roughness", "wall") == part("wave_spacing", "frame rate") == 0
    for name in ("roughness", "base_film", "wave_spacing"):
        assert part(name, "scale") == pytest.approx(0.6 / SCENE.px_per_mm * getattr(film, name).value, rel=1e-3)
    assert part("wave_frequency", "frame rate") == pytest.approx(30 / SCENE.fps * film.wave_frequency.value, rel=1e-3)
