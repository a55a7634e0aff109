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
