from dataclasses import asdict, replace

import numpy as np
import pytest

from filmscope._errors import SettingsError
from filmscope.reductions import correlations as c
from filmscope.reductions._shell._run import reduce_file

R32 = c.Phases(
    rho_l=893, rho_g=73.3, mu_l=94.9e-6, mu_g=13.8e-6, k_l=0.1146, k_g=0.0187, cp_l=2160, cp_g=2000,
    h_lg=237000, sigma=0.0045, p_r=0.4286, glide=8,
)  # fmt: skip
G, X, D = np.array([400, 250, 50]), np.array([0.5, 0.5, 0.3]), 0.96e-3
CAVALLINI, CORRECTED = [7213.3, 4952.6, 2564.4], [5857.1, 4021.5, 1841.9]
MOSER, SHAH, GRADIENT = [6628.9, 4652.6, 1206.1], [8024.2, 5509.4, 3179.0], [28671, 12713, 411.83]


def close(found, expected, rtol=5e-4):
    np.testing.assert_allclose(found, expected, rtol=rtol)


def test_the_worked_cases():
    alpha = c.cavallini(G, X, D, R32, 10)
    close(alpha.value, CAVALLINI)
    close(c.silver_bell_ghaly(alpha.value, G, X, D, R32), CORRECTED)
    close(c.moser(G, X, D, R32).value, MOSER)
    close(c.shah(G, X, D, R32).value, SHAH)
    close(c.del_col(G, X, D, R32, 1.3e-6).value, GRADIENT)
    close(c.del_col(400, 0.5, D, R32, 1.3e-6).value, GRADIENT[0])


@pytest.mark.parametrize("hydrocarbon", [False, True])
def test_cavallini_is_continuous_and_its_regime_says_where_the_wall_matters(hydrocarbon):
    flux = np.geomspace(20, 1000, 4000)
    cold, warm = (c.cavallini(flux, 0.5, 8e-3, R32, dt, hydrocarbon=hydrocarbon) for dt in (10, 2))
    assert np.abs(np.diff(np.log(cold.value))).max() < 2e-3
    np.testing.assert_array_equal(cold.value == warm.value, cold.regime == "dT-independent")
    # Nearly all vapour: J_T is ((7.5)^-3 + C_T^-3)^(-1/3).
    edge = (7.5**-3 + (1.6 if hydrocarbon else 2.6) ** -3) ** (-1 / 3) * np.sqrt(9.80665 * D * 73.3 * (893 - 73.3))
    regimes = c.cavallini(edge * np.array([0.99, 1.01]), 0.9999, D, R32, 10, hydrocarbon=hydrocarbon).regime
    assert regimes.tolist() == ["dT-dependent", "dT-independent"]


@pytest.mark.parametrize(("shape", "constant"), [("round", 16), ("square", 14.3)])
def test_slow_flow_is_poiseuille_flow_of_the_liquid(shape, constant):
    gradient = c.del_col(5, 0.01, D, R32, 1.3e-6, shape=shape)
    close(gradient.value, 2 * constant * 94.9e-6 * 5 / (893 * D**2))
    assert gradient.regime == "liquid-only"


def test_ranges_are_flagged_by_point_and_the_impossible_is_refused():
    assert not c.shah(400, 0.5, 2e-3, R32).outside
    outside = c.moser([100, 400, 400], [0.5, 0.5, 0.95], 4e-3, R32).outside
    assert {name: where.tolist() for name, (where, _) in outside.items()} == {
        "mass_flux": [True, False, False],
        "quality": [False, False, True],
    }
    assert list(c.moser(400, 0.5, 4e-3, replace(R32, p_r=3e-4)).outside) == ["reduced_pressure"]
    assert np.isnan(c.moser(0.1, 0.5, D, R32).value)
    assert np.isnan(c.del_col([400, np.nan], 0.5, D, R32, 0).value).tolist() == [False, True]
    with pytest.raises(SettingsError, match=r"quality must be between 0 and 1, but it is 1 at index \[1\]"):
        c.shah(400, [0.5, 1], D, R32)
    with pytest.raises(SettingsError, match="mu_g / mu_l"):
        c.shah(400, 0.5, D, replace(R32, mu_g=1e-3))
    with pytest.raises(SettingsError, match="wall_subcooling"):
        c.cavallini(400, 0.5, D, R32, -1)


def test_deviation_statistics():
    found = c.deviation_statistics([120, 90, 130, np.nan], [100] * 4)
    close(list(asdict(found).values()), [3, 40 / 3, 20, np.sqrt(1300 / 3), 200 / 3])
    assert np.isnan(c.deviation_statistics([1], [1]).mean)
    with pytest.raises(SettingsError, match="measured"):
        c.deviation_statistics([1, 1], [1, 0])


def reduced(tmp_path, toml):
    (tmp_path / "c.toml").write_text(toml)
    return reduce_file(c, tmp_path / "c.toml")


OUTRIGHT = """
diameter_mm = 0.96
roughness_um = 1.3
wall_subcooling_k = 10
rho_l_kg_per_m3 = 893
rho_g_kg_per_m3 = 73.3
mu_l_pa_s = 94.9e-6
mu_g_pa_s = 13.8e-6
k_l_w_per_m_k = 0.1146
k_g_w_per_m_k = 0.0187
cp_l_j_per_kg_k = 2160
cp_g_j_per_kg_k = 2000
h_lg_j_per_kg = 237000
sigma_n_per_m = 0.0045
reduced_pressure = 0.4286
"""


def test_the_kind_reduces_the_cases_and_refuses_a_row(tmp_path):
    flow = "mass_flux_kg_per_m2_s = [400, 250, 50, 400]\nu_mass_flux_kg_per_m2_s = 4\nquality = [0.5, 0.5, 0.3, 1.2]"
    result = reduced(tmp_path, OUTRIGHT + flow + "\nglide_k = 8")
    table = result.reduced.table
    cases = {"cavallini": CAVALLINI, "cavallini_sbg": CORRECTED, "moser": MOSER, "shah": SHAH, "del_col": GRADIENT}
    for name, values in cases.items():
        close(table[name].value, [*values, np.nan])
    close(table["cavallini"].u[0], 0.8 * 0.01 * CAVALLINI[0])  # alpha goes as G^0.8
    assert len(result.refusals) == 1
    assert "point 4, quality" in result.refusals[0]
    assert any("point 3" in line and "Del Col" in line and "200 to 800" in line for line in result.warnings)


def test_pooling_weighs_the_points_and_not_the_groups(tmp_path):
    errors, counts = np.array([9.9, 7.5, 5.7]), [56, 63, 64]
    measured = np.repeat(CAVALLINI[0] / (1 + errors / 100), counts).tolist()
    groups = np.repeat(["23", "46", "76"], counts).tolist()
    toml = f"mass_flux_kg_per_m2_s = 400\nquality = 0.5\nmeasured_alpha_w_per_m2_k = {measured}\ngroup = {groups}"
    table = reduced(tmp_path, OUTRIGHT + toml).reduced.more_tables["deviations"]
    rows = table["correlation"] == "cavallini"
    assert table["group"][rows].tolist() == ["23", "46", "76", "pooled", "mean of groups"]
    np.testing.assert_allclose(table["mean_abs_percent"][rows], [9.9, 7.5, 5.7, 7.60, 7.70], atol=0.01)


def test_a_fluid_gives_the_properties_and_a_failed_flash_refuses_its_row(tmp_path):
    toml = """
    fluid = ["R32", "R32", "Propane"]
    saturation_temperature_c = [40, 313.15, 40]
    mass_flux_kg_per_m2_s = [400, 400, 100]
    quality = 0.5
    diameter_mm = 0.96
    roughness_um = 1.3
    k_l_w_per_m_k = 0.1146
    """
    result = reduced(tmp_path, toml)
    table = result.reduced.table
    close([table["cavallini"].value[0], table["del_col"].value[0]], [CAVALLINI[0], GRADIENT[0]], 0.02)
    assert "cavallini_sbg" not in table
    assert len(result.refusals) == 1
    assert "point 2, saturation_temperature_c: 313.15" in result.refusals[0]


def test_hydrocarbons_are_recognised_and_a_missing_wall_is_said(tmp_path):
    toml = 'fluid = "Propane"\nsaturation_temperature_c = 40\nmass_flux_kg_per_m2_s = 130\n'
    toml += "quality = 0.5\ndiameter_mm = 8\n"
    assert reduced(tmp_path, toml).reduced.table["cavallini_regime"][0] == "dT-independent"  # J_G = 2.0
    other = reduced(tmp_path, toml + "hydrocarbon = false")
    assert np.isnan(other.reduced.table["cavallini"].value)
    assert any("needs wall_subcooling_k" in line for line in other.warnings)
    with pytest.raises(SettingsError, match="or else rho_l_kg_per_m3"):
        reduced(tmp_path, toml.partition("\n")[2])


def test_monte_carlo_through_a_fluid_is_refused_and_does_not_hang(tmp_path):
    from filmscope import SettingsError
    from filmscope.reductions import penalty_factor
    from filmscope.reductions._shell._run import reduce_file

    (tmp_path / "a.toml").write_text('method = "monte-carlo"\n' + penalty_factor.EXAMPLE)
    with pytest.raises(SettingsError, match="monte-carlo"):
        reduce_file(penalty_factor, tmp_path / "a.toml")


def test_a_blend_that_coolprop_also_has_as_one_fluid():
    from CoolProp.CoolProp import PropsSI

    from filmscope.reductions import mixture

    pressure = mixture.saturation_pressure(mixture.fluid("R410A"), 313.15, 0.0)
    assert pressure == pytest.approx(PropsSI("P", "T", 313.15, "Q", 0, "R410A"), rel=0.005)


def test_moser_with_friedels_multiplier_as_the_fluids_package_gives_it():
    from fluids import Friedel, one_phase_dP

    phases = c.Phases(
        rho_l=1147, rho_g=50.1, mu_l=161e-6, mu_g=12.4e-6, k_l=0.0747, cp_l=1498, h_lg=163e3, p_r=0.25, sigma=0.0061
    )
    flow, x, d = 400 * np.pi / 4 * 0.008**2, 0.5, 0.008
    phi2 = Friedel(flow, x, 1147, 50.1, 161e-6, 12.4e-6, 0.0061, d) / one_phase_dP(flow, 1147, 161e-6, d)
    re, pr = 400 * d / 161e-6, 161e-6 * 1498 / 0.0747
    eq, c1, c2 = phi2 ** (4 / 7) * re, 0.126 * pr**-0.448, -0.113 * pr**-0.563
    nusselt = 0.0994**c1 * (re / 2) ** c2 * eq ** (1 + 0.875 * c1) * pr**0.815
    nusselt /= (1.58 * np.log(eq) - 3.28) * (2.58 * np.log(eq) + 13.7 * pr ** (2 / 3) - 19.1)
    found = c.moser(400, x, d, phases, multiplier="friedel")
    assert found.value == pytest.approx(nusselt * 0.0747 / d, rel=0.015)  # it has Colebrook's friction factors
    assert not found.outside
