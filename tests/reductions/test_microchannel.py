import numpy as np
import pytest
from scipy.integrate import cumulative_trapezoid

from filmscope.reductions import microchannel, mixture
from filmscope.reductions._properties._dome import Dome
from filmscope.reductions._rig._plots import uncertainty_parts
from filmscope.reductions._shell._run import reduce_file

EXAMPLE, MIDDLE = microchannel.EXAMPLE, 5
PRE_SECTION = EXAMPLE.replace("inlet_quality = 0.9", "").replace("# pre_", "pre_")


def reduced(tmp_path, toml):
    (tmp_path / "m.toml").write_text(toml)
    return reduce_file(microchannel, tmp_path / "m.toml")


@pytest.mark.parametrize(("method", "x", "t_sat", "alpha"), [(2, 0.5262, 40.071, 4168), (1, 0.5617, 40.792, 3940)])
def test_the_worked_example(tmp_path, method, x, t_sat, alpha):
    table = reduced(tmp_path, EXAMPLE.replace("quality_method = 2", f"quality_method = {method}")).reduced.table
    assert table["heat_flow"].value[MIDDLE] == pytest.approx(156.11, rel=5e-4)
    assert table["quality"].value[MIDDLE] == pytest.approx(x, abs=0.002)
    assert table["t_sat"].value[MIDDLE] == pytest.approx(t_sat, abs=0.03)
    assert table["alpha"].value[MIDDLE] == pytest.approx(alpha, rel=0.005)


def test_the_sources_uncertainty(tmp_path):
    result = reduced(tmp_path, 'method = "independent"\n' + EXAMPLE)
    alpha = result.reduced.table["alpha"]
    rows = {row.name: row for row in alpha.budget}
    assert 100 * alpha.U[MIDDLE] / alpha.value[MIDDLE] == pytest.approx(3.08, abs=0.1)
    assert result.reduced.table["quality"].U[MIDDLE] == pytest.approx(0.0168, abs=0.001)
    assert rows["water_gradient"].u[MIDDLE] == pytest.approx(0.1207, rel=5e-4)
    assert 200 * rows["diameter_mm"].contribution / alpha.value == pytest.approx(2.41, abs=0.005)
    assert "overstates" in result.warnings[0]
    joint = reduced(tmp_path, EXAMPLE).reduced.table["quality"]
    assert 1.5 < result.reduced.table["quality"].u[-1] / joint.u[-1] < 2.4


def test_scatter_adds_to_the_budget_as_the_fit_predicts(tmp_path):
    plain, noisy = (
        reduced(tmp_path, t).reduced.table for t in (EXAMPLE, EXAMPLE.replace("# scatter_k = 0.02", "scatter_k = 0.5"))
    )
    gradient = 0.5 / 50**0.5 / np.sqrt(np.sum((np.arange(12) * 0.02 - 0.11) ** 2))
    added = noisy["heat_flow"].u[MIDDLE] ** 2 - plain["heat_flow"].u[MIDDLE] ** 2
    assert added**0.5 == pytest.approx(2.8e-3 * 4180 * gradient, rel=0.01)


@pytest.mark.parametrize("fraction", [0, 0.23, 0.46, 0.76])
def test_the_polynomials_equal_real_flashes(fraction):
    blend, rng = mixture.fluid("R32/R1234ze(E)", fraction), np.random.default_rng(0)
    p, x = rng.uniform(13e5, 16e5, 30), rng.uniform(0, 1, 30)
    at = mixture.properties(blend, p, x)
    np.testing.assert_allclose(Dome(blend, 13e5, 16e5).flash(p, at.enthalpy), [x, at.t_sat], rtol=0, atol=1e-5)


@pytest.mark.parametrize("ambient", [22, 25.5])
def test_the_heat_is_the_integral_of_its_flow_and_holds_the_rooms(ambient):
    z = np.linspace(0, 0.2275, 2001)
    q, heat = microchannel.local_heat_flow(z, [27, -18, 22], [30, -24, 0], 11.7, ambient)
    np.testing.assert_allclose(heat, cumulative_trapezoid(q, z, initial=0), atol=1e-6)
    end = 27 - 18 * z[-1] + 22 * z[-1] ** 2
    assert heat[-1] == pytest.approx(11.7 * (27 - end) - 0.1772 * (ambient - (27 + end) / 2) - 0.1253)


def test_the_pre_section_sets_the_inlet(tmp_path):
    blend = mixture.fluid("R32/R1234ze(E)", 0.46)
    h = mixture.enthalpy(blend, 17.5e5, 333.15) - (5 / 3600 * 4180 * 2 + 0.1611 * 3 + 0.0765) / 2.9e-4
    direct = EXAMPLE.replace("inlet_quality = 0.9", f"inlet_quality = {mixture.quality(blend, 17.5e5, h)}")
    a, b = (reduced(tmp_path, toml).reduced.table["quality"].value for toml in (PRE_SECTION, direct))
    np.testing.assert_allclose(a, b, atol=1e-6)


@pytest.mark.parametrize("rise", [2, 0.5])  # the second enters superheated
def test_the_methods_agree_for_a_pure_fluid(tmp_path, rise):
    toml = PRE_SECTION.replace("r32_mass_fraction = 0.46", 'fluid = "R134a"').replace("17.5", "10")
    toml = toml.replace("drop_kpa = 10", "drop_kpa = 0").replace("rise_k = 2", f"rise_k = {rise}")
    two, one = (reduced(tmp_path, toml.replace("_method = 2", f"_method = {m}")).reduced.table for m in (2, 1))
    assert np.isnan(two["quality"].value[0]) == (rise < 1)
    assert np.isfinite(two["quality"].value[MIDDLE])
    np.testing.assert_allclose(one["quality"].value, two["quality"].value, atol=1e-6)


@pytest.mark.parametrize("method", ["gum", "independent"])
def test_bad_stations_are_refused_and_the_rest_reduced(tmp_path, method):
    toml = (
        EXAMPLE.replace("28.85,", "302,").replace("28.002", "45").replace("1.044", "0.645")
    )  # the last two stations lose 174 and 186 kJ/kg of 181
    result = reduced(tmp_path, f'method = "{method}"\n' + toml)
    alpha = result.reduced.table["alpha"]
    assert np.flatnonzero(np.isnan(alpha.U)).tolist() == [2, 4, 10]
    for line, words in zip(result.refusals, ["302 is impossible", "above saturation", "outside 0..1"], strict=True):
        assert words in line


def test_a_water_sensor_off_the_curve_is_named(tmp_path):
    assert "80 mm" in reduced(tmp_path, EXAMPLE.replace("25.7008", "26")).warnings[0]


def test_several_runs_equal_each_alone(tmp_path):
    for side, z, a in (
        ("water", np.arange(0, 221, 20), [22, -18, 27]),
        ("wall", np.arange(10, 211, 20), [20, -24, 30]),
    ):
        rows = [f"{run},{at},{np.polyval(a, at / 1e3):.4f}" for at in z[::-1] for run in "abc"]
        (tmp_path / f"{side}.csv").write_text("\n".join(["run,position_mm,temperature_c", *rows]))
    top = EXAMPLE.partition("[water]")[0].replace("bar = 17.5 ", "bar = [16, 17.5, 90] ")
    result = reduced(
        tmp_path, top + 'run = ["a", "b", "c"]\n[water]\nreadings = "water.csv"\n[wall]\nreadings = "wall.csv"'
    )
    alpha, alone = result.reduced.table["alpha"], reduced(tmp_path, EXAMPLE).reduced.table["alpha"]
    np.testing.assert_allclose([alpha.value[1::3][::-1], alpha.U[1::3][::-1]], [alone.value, alone.U], rtol=1e-6)
    assert (alpha.value[::3] > alpha.value[1::3]).all()
    assert np.isnan(alpha.value[2::3]).all()
    assert "run c" in result.refusals[0]


def test_a_shared_calibrator_cancels_from_the_gradient_and_not_from_the_wall(tmp_path):
    (tmp_path / "c.csv").write_text("set_point_c,t1_c\n0,0\n0,0\n50,50\n50,50")
    (tmp_path / "c.toml").write_text('readings = "c.csv"\ncalibrator_expanded_k = 0.5\nresolution_k = 0.1')
    sensors = '[thermocouples]\ncalibration = "c.toml"\nwater.temperature_c = "t1"\nwall.temperature_c = "t1"'
    table = reduced(tmp_path, EXAMPLE + sensors).reduced.table
    slope = {name: next(r for r in q.budget if r.name == "calibrator") for name, q in table.items() if hasattr(q, "u")}
    assert slope["wall_subcooling"].contribution[0] == pytest.approx(0.25, rel=0.01)
    assert slope["heat_flow"].contribution[MIDDLE] == pytest.approx(0.25 * 0.1772 / 0.2275, rel=0.05)  # the room's
    assert table["heat_flow"].u[MIDDLE] < 1.5


def test_the_parts_of_the_uncertainty_add_up(tmp_path):
    (tmp_path / "m.toml").write_text(microchannel.EXAMPLE)
    alpha = reduce_file(microchannel, tmp_path / "m.toml").reduced.table["alpha"]
    parts = uncertainty_parts(alpha, np.arange(11))
    assert np.linalg.norm(list(parts.values()), axis=0) == pytest.approx(100 * alpha.U / alpha.value)
    assert parts["diameter"] == pytest.approx(2.41, rel=0.05)  # Mattiello (2014)
