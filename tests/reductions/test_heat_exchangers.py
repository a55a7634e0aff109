import numpy as np
import pytest
from pytest import approx

from filmscope._errors import SettingsError
from filmscope.reductions import condenser, heat_recovery


@pytest.mark.parametrize(("method", "u"), [("gum", 89.77), ("independent", 89.69)])
def test_condenser_example(run, method, u):
    table = run(condenser, method=method).reduced.table
    found = [table[name].value[0] for name in ("lmtd", "overall", "alpha")]
    assert found == approx([11.888, 911.54, 1077.6], rel=5e-4)
    assert table["alpha"].u[0] == approx(u, abs=0.01)
    assert table["staged_u_alpha_w_per_m2_k"][0] == approx(89.69, abs=0.01)
    assert table["joint_u_alpha_w_per_m2_k"][0] == approx(89.77, abs=0.01)
    if method == "independent":
        assert table["overall"].u[0] == approx(63.68, rel=5e-4)
        assert approx(2 * table["alpha"].u) == table["alpha"].U


def test_condenser_functions():
    lmtd = condenser.log_mean_difference(10, 14)
    k = condenser.overall_coefficient(0.13 * 4190 * 5, 4 * np.pi * 0.02, lmtd)
    assert condenser.condensation_coefficient(k, 0.01, 0.012, 380, 5000) == approx(1077.6, rel=5e-4)
    assert condenser.trend_deviation([4134, 3943, 1201], [2933, 2898, 1477]) == approx([0.29, 0.26, -0.23], abs=0.006)
    assert condenser.log_mean_difference(7, [7, 7 + 1e-13]) == approx(7, rel=1e-13)
    for wrong in ((k, 0.012, 0.01, 380, 5000), (k, 0.01, 0.012, 380, 500), (-k, 0.01, 0.012, 380, 5000)):
        with pytest.raises(SettingsError):
            condenser.condensation_coefficient(*wrong)


def test_equal_ends_have_slopes_of_one_half(run):
    table = run(
        condenser, water_out_c=20, refrigerant_in_c=30, refrigerant_out_c=25, trend_w_per_m2_k=1000
    ).reduced.table
    assert table["lmtd"].value == approx(10)
    assert table["lmtd"].u == approx(0.5 * 0.05 * 2, rel=1e-4)
    assert table["deviation"].value == approx(100 * (1 - 1000 / table["alpha"].value))


@pytest.mark.parametrize(
    ("key", "values"),
    [
        ("refrigerant_in_c", [30, 19, 32]),
        ("refrigerant_out_c", [29, 303.15, 31]),
        ("water_out_c", [20, 14, 20]),
        ("water_alpha_w_per_m2_k", [5000, 500, 5000]),
        ("outer_diameter_mm", [12, 9, 12]),
    ],
)
def test_condenser_refuses_one_row(run, key, values):
    result = run(condenser, **{key: values})
    assert f"point 2, {key}" in result.refusals[0]
    assert np.isnan(result.reduced.table["alpha"].value).tolist() == [False, True, False]


def test_published_variability_table(run):
    inlet = float(heat_recovery.moist_air(30, 0.235, 101110).enthalpy) - 782
    gone = {f"{u}inlet_{name}": None for u in ("", "u_") for name in ("temperature_c", "humidity_percent")}
    table = run(heat_recovery, inlet_enthalpy_j_per_kg=inlet, **gone).reduced.more_tables["variability"]
    assert table["step"] == approx([0, 100, 0.1, 100, 0.1])
    assert table["enthalpy_j_per_kg"] == approx([46019, 46003, 46212, 46019, 46087], abs=20)
    assert table["density_kg_per_m3"] == approx([1.157, 1.158, 1.157, 1.157, 1.157], abs=0.001)
    assert table["mass_flow_kg_per_h"] == approx([5788, 5793, 5786, 5903, 5788], abs=2)
    assert table["heat_w"] == approx([1257, 1233, 1568, 1282, 1366], abs=2)
    assert table["heat_change_w"] == approx(table["heat_w"] - table["heat_w"][0])


def test_moist_air_against_coolprop():
    from CoolProp.HumidAirProp import HAPropsSI

    for t in (-10, 5, 45):
        air, state = heat_recovery.moist_air(t, 0.6, 95000), ("T", t + 273.15, "R", 0.6, "P", 95000)
        assert air.humidity_ratio == approx(HAPropsSI("W", *state), rel=0.007)
        assert air.density == approx(1 / HAPropsSI("Vha", *state), rel=0.002)
    air = heat_recovery.moist_air(30, 1, 1e5)
    assert 1e5 * air.humidity_ratio / (0.621945 + air.humidity_ratio) == approx(4246.03, abs=0.01)
    for wrong in ((303.15, 0.2, 1e5), (30, 23.5, 1e5), (30, 0.5, 1013)):
        with pytest.raises(SettingsError):
            heat_recovery.moist_air(*wrong)


def test_dry_basis_efficiency_and_staged_budget(run):
    moist, dry = (run(heat_recovery, dry_air_basis=basis).reduced.table for basis in (False, True))
    assert 1 - dry["heat"].value / moist["heat"].value == approx(0.006, abs=3e-4)
    assert dry["efficiency"].value == approx(dry["heat"].value / 280)
    outlet, inlet = heat_recovery.moist_air(30, 0.235, 101110), heat_recovery.moist_air(18, 0.483, 101110)
    assert heat_recovery.recovered_heat(5000 / 3600, outlet, inlet.enthalpy) == approx(moist["heat"].value)
    t = run(heat_recovery, method="independent").reduced.table
    rise = np.hypot(t["enthalpy"].u, t["inlet_enthalpy"].u) / (outlet.enthalpy - inlet.enthalpy)
    assert t["heat"].u / t["heat"].value == approx(np.hypot(rise, t["mass_flow"].u / t["mass_flow"].value))


def test_heat_recovery_refusals_and_saturated_air(run):
    result = run(
        heat_recovery,
        outlet_temperature_c=[30, 303.15, 30],
        outlet_humidity_percent=100,
        outlet_pressure_pa=[1e5, 1e5, 1013],
    )
    assert result.given.points.good.tolist() == [True, False, False]
    table = result.reduced.more_tables["variability"]
    assert table["step"][table["stepped"] == "outlet_humidity_percent"] == approx([-0.1])
    with pytest.raises(SettingsError, match="either"):
        run(heat_recovery, inlet_enthalpy_j_per_kg=1)
