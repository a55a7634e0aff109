import csv
import math

import pytest

import filmscope
from films import film_of, measure, settings_with
from filmscope.simulate import Scene, write_npy

SCENE = Scene(frames=12, width=96)
WATER = {"liquid_density_kg_per_m3": 998.21, "liquid_viscosity_pa_s": 1.0016e-3}
AIR = {"calibration_density_kg_per_m3": 1.184, "meter_density_kg_per_m3": 1.5, "rotameter_factor": 0.92226}


def test_rotameter_readings_in_a_run_sheet(tmp_path):
    for name in ("a.npy", "b.npy"):
        write_npy(SCENE, tmp_path / name)
    sheet = tmp_path / "runs.csv"
    sheet.write_text(
        "recording;rotameter_m3_per_h;u_rotameter_m3_per_h;liquid_l_per_min;flow_rate;gas_density\n"
        "a.npy;36;0,36;1,5;1;2\nb.npy;72;0,36;3;1;2\n"
    )
    flow = AIR | {"pipe_diameter_mm": 20, "u_pipe_diameter_mm": 0.1}
    a, _ = filmscope.run(tmp_path, tmp_path / "out", settings_with(SCENE, flow=flow), sheet=sheet)
    film, area = filmscope.open_result(a.path).films["bottom"], math.pi * 0.01**2
    actual = 0.92226 * 0.01 * math.sqrt(1.184 / 1.5)
    assert film.gas_flow.value == pytest.approx(actual)
    assert film.gas_mass_flow.value == pytest.approx(1.5 * actual)
    assert film.gas_superficial_velocity.value == pytest.approx(actual / area)
    assert film.gas_superficial_velocity.u == pytest.approx(actual / area * math.hypot(0.01, 2 * 0.005), rel=1e-4)
    assert film.liquid_superficial_velocity.value == pytest.approx(1.5 / 60_000 / area)
    with (tmp_path / "out/summary.csv").open(encoding="utf-8") as file:
        rows = list(csv.DictReader(file))
    assert float(rows[1]["gas_superficial_velocity_m_per_s"]) == pytest.approx(2 * actual / area)
    assert (float(rows[1]["rotameter_m3_per_h"]), float(rows[1]["gas_density"])) == (72, 2)


@pytest.mark.parametrize("method", ["gum", "monte-carlo"])
@pytest.mark.parametrize(
    "given",
    [
        {"film_kg_per_m_s": 0.4, "u_film_kg_per_m_s": 0.012, "u_angle_deg": 0.5},
        {"liquid_l_per_min": 0.4 * 6000 / 998.21, "wetted_width_mm": 100, "u_wetted_width_mm": 3},
    ],
)
def test_nusselts_thickness_stands_beside_the_measured_one(given, method):
    film = film_of(SCENE, flow=WATER | given, uncertainty={"method": method})
    expected = 1000 * (3 * 1.0016e-3 * 0.4 / 998.21**2 / 9.80665) ** (1 / 3)
    assert film.nusselt_thickness.value == pytest.approx(expected, rel=1e-3)
    assert film.nusselt_thickness.u == pytest.approx(0.01 * expected, rel=0.02)
    assert film.film_reynolds.value == pytest.approx(4 * 0.4 / 1.0016e-3, rel=2e-3)


def test_a_turbulent_film_is_a_warning():
    assert any("above 1600" in text for text in measure(SCENE, flow=WATER | {"film_kg_per_m_s": 1}).warnings)


def test_a_reading_without_its_densities_is_refused():
    with pytest.raises(filmscope.SettingsError, match=r"flow\.meter_density_kg_per_m3"):
        measure(SCENE, flow={"rotameter_m3_per_h": 30})


PIPE = {"pipe_diameter_mm": 26, "rotameter_m3_per_h": 60, "calibration_density_kg_per_m3": 1.2, "liquid_l_per_min": 2}
NAMED = {"liquid": "water", "gas": "Air", "temperature_c": 20, "pressure_bar": 1.01325}


@pytest.mark.parametrize("method", ["gum", "monte-carlo"])
def test_named_fluids_give_the_handbook_properties(method):
    given = {"u_temperature_c": 0.5, "u_pressure_bar": 0.01, "meter_pressure_bar": 2.0265}
    film = film_of(SCENE, flow=PIPE | NAMED | given, uncertainty={"method": method})
    handbook = {"liquid_density": 998.21, "liquid_viscosity": 1.0016e-3, "surface_tension": 0.0728}
    for name, value in (handbook | {"gas_density": 1.2046, "gas_viscosity": 1.82e-5}).items():
        assert getattr(film, name).value == pytest.approx(value, rel=2e-3), name
    assert film.gas_density.u / 1.2046 == pytest.approx(math.hypot(0.5 / 293.15, 0.01 / 1.01325), rel=0.02)
    assert film.liquid_viscosity.u == pytest.approx(0.5 * (1.0266e-3 - 0.9775e-3) / 2, rel=0.02)  # 19 and 21 C
    assert film.gas_flow.value == pytest.approx(60 / 3600 * math.sqrt(1.2 * 2 * 1.2046) / 1.2046, rel=1e-3)


def test_a_typed_property_outranks_the_name():
    flow = {"liquid": "Water", "temperature_c": 20, "film_kg_per_m_s": 0.1, "u_liquid_density_kg_per_m3": 9.9821}
    film = film_of(SCENE, flow=flow | {"liquid_viscosity_pa_s": 0.002})
    assert film.film_reynolds.value == pytest.approx(200)
    assert film.nusselt_thickness.u / film.nusselt_thickness.value == pytest.approx(0.01 * 2 / 3, rel=1e-3)


def test_a_liquid_with_its_own_vapour_is_saturated():
    film = film_of(SCENE, flow={"liquid": "R32", "gas": "R32", "temperature_c": 40})
    assert [film.liquid_density.value, film.gas_density.value] == pytest.approx([893, 73.3], rel=0.002)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"liquid": "watr"}, "flow.liquid: unknown fluid watr; did you mean Water"),
        ({"temperature_c": 293.15}, "Water is not a liquid at 293.15 °C"),
        ({"temperature_c": -20}, "not a liquid"),
        ({"gas": "water"}, "flow.gas: Water is not a gas"),
        ({"pressure_bar": None}, "without flow.pressure_bar"),
        ({"temperature_c": None}, "without flow.temperature_c"),
    ],
)
def test_a_fluid_that_cannot_be_is_refused(change, message):
    with pytest.raises(filmscope.SettingsError, match=message):
        measure(SCENE, flow=NAMED | change)
