import numpy as np
import pytest

from filmscope.reductions import falling_film
from filmscope.reductions._shell._run import reduce_file


def reduced(tmp_path, toml):
    (tmp_path / "in.toml").write_text(toml)
    return reduce_file(falling_film, tmp_path / "in.toml")


def test_published_water_film():
    gamma = 1600 * 1.0016e-3 / 4
    assert falling_film.reynolds_number(gamma, 1.0016e-3) == pytest.approx(1600)
    assert falling_film.nusselt_thickness(gamma, 1.0016e-3, 998.21) == pytest.approx(0.4976e-3, rel=5e-4)
    assert falling_film.kapitza_number(0.0728, 1.0016e-3, 998.21) == pytest.approx(3392, rel=5e-4)


def test_the_inclined_profile_carries_the_flow():
    h = falling_film.nusselt_thickness(0.1, 2e-3, 900, 30)
    y = (np.arange(1000) + 0.5) / 1000 * h
    assert 900 * h * np.mean(900 * 9.80665 * 0.5 / 2e-3 * (h * y - y**2 / 2)) == pytest.approx(0.1, rel=1e-5)
    assert np.isnan(falling_film.nusselt_thickness([-1, 1, 1], 1e-3, [1e3, 0, 1e3], [90, 90, 0])).all()


def test_budget_refusals_and_range(tmp_path):
    toml = "gamma_kg_per_m_s = [0.1, 0.5, -1, 0.1]\nu_gamma_kg_per_m_s = 0.003\nviscosity_pa_s = 1e-3\n"
    result = reduced(tmp_path, toml + "density_kg_per_m3 = [998, 998, 998, 0.998]\nu_angle_deg = 1")
    h = result.reduced.table["nusselt_thickness"]
    assert h.u[0] / h.value[0] == pytest.approx(0.01, rel=1e-3)
    assert (sorted(result.given.points.refusals), list(result.given.points.warnings)) == ([2, 3], [1])
