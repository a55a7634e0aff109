import numpy as np
import pytest
from matplotlib.figure import Figure
from numpy.testing import assert_allclose

from filmscope._errors import SettingsError
from filmscope.reductions import penalty_factor as kind
from filmscope.reductions._shell._run import reduce_file


def reduced(tmp_path, toml):
    (tmp_path / "p.toml").write_text(toml)
    return reduce_file(kind, tmp_path / "p.toml")


def test_the_factor_is_the_product_of_the_two_temperature_losses():
    flux, d, t, gradient, alpha, h_lg, dt = 400, 0.96e-3, 313.15, 28671, 7213.3, 237000, 10
    length = flux * d * h_lg / (4 * alpha * dt)  # to condense all
    fall = t * (1 / 73.3 - 1 / 893) / h_lg * gradient * length  # Clausius-Clapeyron
    assert kind.penalty_factor(flux, d, t, 893, 73.3, gradient, alpha) == pytest.approx(fall * dt)
    with pytest.raises(SettingsError, match="kelvin"):
        kind.penalty_factor(flux, d, 40, 893, 73.3, gradient, alpha)


def test_the_root_is_nan_outside_the_bracket_and_in_a_jump():
    found = kind.mass_flux_at_penalty(lambda g: (g / 100) ** 2 + 10 * (g > 500), [4, 0.1, 30, 1e4])
    assert_allclose(found, [200, np.nan, np.nan, np.nan])


def test_the_published_ranking(tmp_path):
    result = reduced(tmp_path, kind.EXAMPLE)
    table = result.reduced.table
    assert_allclose(table["mass_flux"].value, [337, 441, 557, 700, 815], rtol=0.04)
    assert_allclose(table["mass_flux"].value, [327.6, 436.5, 557.2, 711.5, 817.4], rtol=0.002)
    assert_allclose(table["alpha"].value, [4508, 5819, 7647, 10668, 13348], rtol=0.01)
    assert_allclose(table["pressure"].value[1:4], [12.821, 17.518, 22.126], rtol=5e-4)
    assert_allclose(table["rise_over_previous_percent"][2:4], [29.8, 35.7], atol=5)
    assert table["rank"].tolist() == [5, 4, 3, 2, 1]
    assert not result.refusals
    assert not any("J_T" in line for line in result.warnings)


def test_with_the_resistance_to_mass_transfer(tmp_path):
    table = reduced(tmp_path, "r32_mass_fraction = [0.23, 0.46, 0.76]\nsilver_bell_ghaly = true").reduced.table
    assert_allclose(table["mass_flux"].value, [394, 510, 684], atol=1)


def test_a_given_flux_gives_the_factor_and_a_slow_one_a_warning(tmp_path):
    result = reduced(tmp_path, 'fluid = "R32"\nmass_flux_kg_per_m2_s = [817.4, 60]')
    assert result.reduced.table["penalty_factor"].value[0] == pytest.approx(5, rel=0.002)
    assert ["point 2" in line for line in result.warnings if "J_T" in line] == [True]


def test_rows_without_an_answer_are_refused(tmp_path):
    result = reduced(
        tmp_path, 'fluid = "R32"\npenalty_factor_k2 = [5, 1e6, 5]\nsaturation_temperature_c = [40, 40, 90]'
    )
    assert_allclose(result.reduced.table["mass_flux"].value, [817.4, np.nan, np.nan], rtol=0.002)
    assert "point 2, penalty_factor_k2" in result.refusals[0]
    assert "point 3, saturation_temperature_c" in result.refusals[1]


def test_a_sweep_over_quality_is_drawn_as_curves(run):
    sweep = {"fluid": ["R32", "R134a"] * 3, "quality": [0.8, 0.8, 0.2, 0.2, 0.5, 0.5], "mass_flux_kg_per_m2_s": 400}
    result, figure = run(kind, r32_mass_fraction=None, penalty_factor_k2=None, **sweep), Figure()
    kind.plot(figure, result.given, result.reduced)
    for axes, name in zip(figure.axes, ("penalty_factor", "alpha"), strict=True):
        for line, rows in zip(axes.lines, ([2, 4, 0], [3, 5, 1]), strict=True):
            assert line.get_xydata().T.tolist() == [[0.2, 0.5, 0.8], result.reduced.table[name].value[rows].tolist()]
