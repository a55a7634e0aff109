import numpy as np
import pytest
from matplotlib.figure import Figure

from filmscope._errors import SettingsError
from filmscope.reductions import mixture
from filmscope.reductions._shell._run import reduce_file

BLEND = "R32/R1234ze(E)"
# Mattiello (2014): 23, 46 and 76 % of R32, then the tolerance.
PUBLISHED = {
    "t_dew": ([45.52, 44.3, 41.6], {"abs": 0.1}),
    "t_bubble": ([34.55, 36.1, 38.7], {"abs": 0.1}),
    "rho_l": ([1075.3, 1017.7, 944.2], {"rel": 0.002}),
    "rho_g": ([56.3, 64.6, 71.3], {"rel": 0.002}),
    "mu_l": ([143.8, 121.9, 103.6], {"rel": 0.04}),
    "mu_g": ([13.8, 14.2, 14.1], {"rel": 0.04}),
    "k_l": ([83.4, 94.4, 106.4], {"rel": 0.04}),
    "k_g": ([16.1, 16.7, 17.8], {"rel": 0.15}),
}


def reduced(tmp_path, toml):
    (tmp_path / "m.toml").write_text(toml)
    return reduce_file(mixture, tmp_path / "m.toml")


def test_the_published_table(tmp_path):
    table = reduced(tmp_path, mixture.EXAMPLE).reduced.table
    for name, (values, tolerance) in PUBLISHED.items():
        assert table[name].value == pytest.approx(values, **tolerance), name
    assert table["pressure"].value / table["p_r"].value == pytest.approx([49.53, 55.29, 57.94], abs=0.01)


@pytest.mark.parametrize(("fraction", "expected"), [(1, [24.78, 237, 893, 73.3]), (0, [7.66, 155, 1112, 40.6])])
def test_the_pure_fluids_at_40_c(fraction, expected):
    pure = mixture.fluid(BLEND, fraction)
    p = mixture.saturation_pressure(pure, 313.15, 0.5)
    at = mixture.properties(pure, p, 0.5)
    assert [p / 1e5, at.h_lg / 1e3, at.rho_l, at.rho_g] == pytest.approx(expected, rel=0.002)


def test_quality_is_by_mass_and_the_inverses_agree():
    blend, x = mixture.fluid(BLEND, 0.46), np.array([0.05, 0.5, 0.95])
    at = mixture.properties(blend, 17.4e5, x)
    np.testing.assert_allclose(at.h_l + x * at.h_lg, at.enthalpy, rtol=1e-7)  # the lever rule
    np.testing.assert_allclose(mixture.quality(blend, 17.4e5, at.enthalpy), x, atol=1e-7)
    np.testing.assert_allclose(mixture.saturation_pressure(blend, at.t_sat, x), 17.4e5, rtol=1e-7)
    edges = mixture.properties(blend, 17.4e5, [0, 1])
    beside = mixture.enthalpy(blend, 17.4e5, edges.t_sat + np.array([-0.01, 0.01]))
    assert beside - edges.enthalpy == pytest.approx([-0.01 * edges.cp_l[0], 0.01 * edges.cp_g[1]], rel=0.01)
    assert np.isnan(mixture.enthalpy(blend, 17.4e5, at.t_sat)).all()


@pytest.mark.parametrize("method", ["gum", "independent", "monte-carlo"])
def test_the_budget_follows_clapeyron(tmp_path, method):
    toml = f'method = "{method}"\nfluid = ["Water", "R134a"]\npressure_bar = [1.01325, 10]\nu_pressure_bar = 0.01'
    table = reduced(tmp_path, toml).reduced.table
    t, rho_l, rho_g, h_lg = (table[name].value for name in ("t_sat", "rho_l", "rho_g", "h_lg"))
    assert t[0] == pytest.approx(99.974, abs=0.02)
    assert table["t_sat"].u == pytest.approx((t + 273.15) * (1 / rho_g - 1 / rho_l) / h_lg, rel=0.05)


def test_bad_rows_are_refused_and_the_rest_reduced(tmp_path):
    toml = 'fluid = ["R134a", "R143q", "R32", "R32"]\npressure_bar = [10, 10, 90, 10]\nenthalpy_kj_per_kg = '
    result = reduced(tmp_path, toml + "[300, 300, 300, 900]")
    assert np.isfinite(result.reduced.table["t_sat"].value).tolist() == [True, False, False, False]
    for line, words in zip(result.refusals, ["unknown fluid", "critical pressure", "outside 0..1"], strict=True):
        assert words in line
    assert "saturation_temperature_c" in reduced(tmp_path, 'fluid = "R32"\nsaturation_temperature_c = 313').refusals[0]
    with pytest.raises(SettingsError, match="r32_mass_fraction"):
        mixture.fluid(BLEND, 46)


def test_flashes_that_fail_at_first_are_followed_from_a_lower_pressure():
    p = np.arange(26, 38) * 1e5
    at = mixture.properties(mixture.fluid(BLEND, 0.76), p, 0.5)
    smooth = np.polynomial.Polynomial.fit(np.log(p), at.t_sat, 4)
    np.testing.assert_allclose(at.t_sat, smooth(np.log(p)), atol=1e-3, equal_nan=False)
    np.testing.assert_allclose(at.h_l + at.h_lg / 2, at.enthalpy, rtol=1e-7)


@pytest.mark.parametrize(("name", "celsius"), [("R410A", 40), ("R407C", 55), ("R407C", 60), ("R404A", 20)])
def test_a_named_blend_agrees_with_its_own_fitted_equations(name, celsius):
    from CoolProp.CoolProp import PropsSI

    blend, t = mixture.fluid(name), celsius + 273.15
    p = mixture.saturation_pressure(blend, t, 0)
    at = mixture.properties(blend, p, 0)
    fitted = [PropsSI(key, "T", t, "Q", 0, name) for key in "PDVLI"]
    assert [p, at.rho_l, at.mu_l, at.k_l, at.sigma] == pytest.approx(fitted, rel=0.002)
    half = mixture.properties(blend, mixture.saturation_pressure(blend, t, 0.5), 0.5)
    assert (half.t_sat, half.h_l + half.h_lg / 2) == pytest.approx((t, half.enthalpy), rel=1e-7)


def test_a_blend_has_two_phases_up_to_its_critical_pressure_and_no_further():
    bar = np.arange(36, 56)
    for quality in (0, 0.5, 1):
        t = mixture.saturation_temperature(mixture.fluid(BLEND, 0.23), bar * 1e5, quality)
        assert np.isfinite(t).tolist() == (bar < 49.53).tolist()


def test_names_as_people_write_them():
    assert [str(mixture.fluid(name)) for name in ("r410a", "R-134a", "r1234ze(e)")] == ["R410A", "R134a", "R1234ze(E)"]
    with pytest.raises(SettingsError, match=r"did you mean R1234ze\(E\)"):
        mixture.fluid("R1234ze")


def test_dew_and_bubble_lines_pass_through_the_published_points(tmp_path):
    result, figure = reduced(tmp_path, "r32_mass_fraction = 0.46\npressure_bar = 17.4"), Figure()
    mixture.plot(figure, result.given, result.reduced)
    dew, bubble = (line.get_xydata().T for line in figure.axes[1].lines[:2])
    assert [np.interp(0.46, *dew), np.interp(0.46, *bubble)] == pytest.approx([44.3, 36.1], abs=0.15)
    assert dew[1, [0, -1]] == pytest.approx(bubble[1, [0, -1]])
