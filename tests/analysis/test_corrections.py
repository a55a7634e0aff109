import numpy as np
import pytest

from films import film_of, measure
from filmscope._errors import SettingsError
from filmscope.optics import without_reflection
from filmscope.simulate import Scene, thickness_px

PIPE = {"reflection_radius_mm": 7.9}


def test_a_thin_film_is_three_quarters_of_what_it_appears():
    assert without_reflection(np.array(1e-4), 7.9) == pytest.approx(0.75e-4, rel=1e-4)


def test_the_correction_has_its_own_budget_line():
    scene = Scene(frames=60, band=1, band_width=1 / 3, base_px=12, wave_px=10)
    plain, corrected = film_of(scene), film_of(scene, film=PIPE)
    gap = 7.9 - plain.thickness
    np.testing.assert_allclose(corrected.thickness, 7.9 - gap * np.sqrt(2 * 7.9 / (7.9 + gap)), rtol=1e-4)
    assert corrected.mean_thickness.value == pytest.approx(thickness_px(scene).mean() / scene.px_per_mm, rel=0.03)
    row = next(row for row in corrected.mean_thickness.budget if row.name == "reflection")
    assert row.contribution == pytest.approx(0.1147 * corrected.mean_thickness.value, rel=1e-3)
    assert np.all(corrected.u_thickness > 0.1 * corrected.thickness)


@pytest.mark.parametrize(
    ("band", "search_from", "warned"), [(0.4, "wall", True), (0.4, "gas", False), (1, "wall", False)]
)
def test_correcting_the_films_own_edge_is_a_warning(band, search_from, warned):
    result = measure(Scene(frames=40, band=band, base_px=24), film=PIPE | {"search_from": search_from})
    assert any("25 % low" in warning for warning in result.warnings) == warned


def test_a_pipe_narrower_than_the_film_is_refused():
    with pytest.raises(SettingsError, match="inner radius"):
        measure(Scene(frames=20), film={"reflection_radius_mm": 0.3})


@pytest.mark.parametrize(("exposure", "warned"), [(20e-6, False), (200e-6, True)])
def test_a_long_exposure_is_a_warning(exposure, warned):
    result = measure(Scene(frames=60, width=256), recording={"exposure_s": exposure})
    assert any("move 8 px during the exposure" in warning for warning in result.warnings) == warned
