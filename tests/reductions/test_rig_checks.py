import numpy as np
import pytest
from pytest import approx

from filmscope._errors import SettingsError
from filmscope.reductions import energy_balance, friction, pressure_drop

R134A = {"fluid": "R134a", "r32_mass_fraction": None, "inlet_pressure_bar": 10}


def r134a(*state):
    from CoolProp.CoolProp import PropsSI

    return PropsSI(*state, "R134a")


def test_churchill_and_blasius():
    from fluids.friction import Blasius, Churchill_1977

    assert friction.churchill([3000, 1e5], 0.001) == approx([0.010923, 0.0055858], rel=5e-4)
    reynolds = np.geomspace(1, 1e8, 40)
    for eps in (0, 1e-3, 0.05):
        assert friction.churchill(reynolds, eps) == approx([Churchill_1977(r, eps) / 4 for r in reynolds])
    assert friction.blasius(2e4) == approx(Blasius(2e4) / 4)
    with pytest.warns(UserWarning, match="4000"):
        friction.blasius(1000)
    with pytest.raises(SettingsError):
        friction.churchill(-1)


def test_poiseuille_flow_has_16_over_reynolds(run):
    flow, diameter = 5e-5, 0.96e-3
    drop = 128 * 1.4e-4 * 0.22 * flow / (1050 * np.pi * diameter**4)
    result = run(friction, refrigerant_flow_kg_per_s=flow, pressure_drop_kpa=drop / 1000)
    table = result.reduced.table
    assert table["fanning"].value * table["reynolds"].value == approx(16)
    assert table["from_churchill"].value == approx(0, abs=1e-4)
    assert "Blasius" in result.warnings[0]
    flux = pressure_drop.mass_velocity(flow, diameter)
    assert friction.fanning_factor(drop, flux, 1050, diameter, 0.22) == approx(table["fanning"].value[0])


def test_diameter_enters_friction_to_the_fifth_power(run):
    result = run(friction, rig_limits=False, u_diameter_mm=0.01, u_density_kg_per_m3=0)
    fanning = result.reduced.table["fanning"]
    assert fanning.u / fanning.value == approx(5 * 0.01 / 0.96, rel=1e-3)
    assert "pressure_drop_kpa" in result.missing


def test_energy_balance_against_coolprop(run):
    drop = r134a("H", "P", 1e6, "T", 333.15) - r134a("H", "P", 0.99e6, "T", 298.15)
    rises = [share * 2e-4 * drop / (2.8e-3 * 4180) for share in (1.02, 0.93, 1.049)]
    result = run(energy_balance, **R134A, refrigerant_flow_kg_per_s=2e-4, pressure_drop_kpa=10, water_change_k=rises)
    assert result.reduced.table["imbalance"].value == approx([2, -7, 4.9], abs=1e-5)
    assert result.reduced.table["verdict"].tolist() == ["pass", "fail", "pass"]
    assert ["point 3" in line for line in result.warnings] == [True]
    assert energy_balance.imbalance(2e-4, drop, 2.8e-3, 4180, rises) == approx([0.02, -0.07, 0.049])


def test_a_temperature_moves_the_heat_by_cp(run):
    heat = run(energy_balance, **R134A, rig_limits=False, u_inlet_temperature_c=0.1).reduced.table["refrigerant_heat"]
    assert heat.u[0] == approx(1.5e-4 * 0.1 * r134a("C", "P", 1e6, "T", 333.15), rel=1e-4)


@pytest.mark.parametrize(
    ("key", "values"),
    [
        ("inlet_temperature_c", [60, 39, 60]),
        ("inlet_temperature_c", [60, 20, 60]),
        ("inlet_temperature_c", [60, 333.15, 60]),
        ("outlet_temperature_c", [25, 55, 25]),
        ("pressure_drop_kpa", [3, 3000, 3]),
    ],
)
def test_energy_balance_refuses_one_row(run, key, values):
    result = run(energy_balance, **{key: values})
    assert [f"point 2, {key}" in line for line in result.refusals] == [True]
    assert np.isnan(result.reduced.table["imbalance"].value).tolist() == [False, True, False]


def test_pressure_drop_against_coolprop(run):
    changes = [1.4, -2.4, 2.3, 9.0]
    result = run(pressure_drop, **R134A, water_change_k=changes, pressure_drop_kpa=8, method="independent")
    table = result.reduced.table
    for index, (t, sign) in enumerate([(25, 1), (25, 1), (60, -1)]):
        start, heat = r134a("H", "P", 1e6, "T", t + 273.15), 2.8e-3 * 4180 * abs(changes[index])
        h = start + sign * heat / 2.9e-4
        assert pressure_drop.enthalpy_after_presection(start, 2.9e-4, heat, vapour=sign < 0) == approx(h)
        assert table["quality"].value[index] == approx(np.mean([r134a("Q", "P", p, "H", h) for p in (1e6, 0.992e6)]))
    assert ["point 4, water_change_k" in line for line in result.refusals] == [True]
    assert table["gradient"].value[0] * 1000 == approx(pressure_drop.pressure_gradient(8000, 0.22))
    assert table["gradient"].U[0] == approx(0.622, rel=1e-3)
    assert table["mass_velocity"].value[0] == approx(400.65, rel=1e-4)


def test_monte_carlo_agrees_for_one_point_of_the_blend(run):
    one = {"presection_temperature_c": 60, "water_change_k": 2.3, "pressure_drop_kpa": 6.9}
    gum, drawn = (run(pressure_drop, **one, method=m).reduced.table["quality"] for m in ("gum", "monte-carlo"))
    assert drawn.u == approx(gum.u, rel=0.02)


def test_monte_carlo_keeps_points_apart_around_a_refused_one(run):
    gum, drawn = (run(energy_balance, outlet_temperature_c=[25, 55, 10], method=m) for m in ("gum", "monte-carlo"))
    expected, found = gum.reduced.table["imbalance"], drawn.reduced.table["imbalance"]
    assert found.u == approx(expected.u, rel=0.03, nan_ok=True)
    assert found.value == approx(expected.value, abs=0.02, nan_ok=True)
    assert "point" not in [row.name for row in found.budget]
