import math
from dataclasses import replace

import pytest

import filmscope
from films import settings_with
from filmscope.report import write_report
from filmscope.report._pipe_flow import PipeFlow
from filmscope.simulate import Scene, write_npy

AIR_WATER = PipeFlow(30, 0.05, 55, 0, 998.2, 1.2, 1e-3, 1.82e-5, 0.0728)


# Well inside the regions of the published maps for air and water in a pipe of about 5 cm.
@pytest.mark.parametrize(
    ("angle", "gas", "liquid", "pattern"),
    [
        (0, 0.5, 0.02, "stratified smooth"),
        (0, 10, 0.02, "stratified wavy"),
        (0, 1, 1, "intermittent"),
        (0, 60, 0.1, "annular"),
        (90, 15.5, 0.1, "annular"),
        (90, 13.5, 0.1, "slug or churn"),
        (90, 0.03, 0.3, "bubbly"),
        (90, 0.5, 5, "dispersed bubbles"),
        (-90, 30, 0.1, ""),
        (30, 30, 0.1, ""),
    ],
)
def test_patterns(angle, gas, liquid, pattern):
    flow = replace(AIR_WATER, pipe_angle=angle, gas_superficial_velocity=gas, liquid_superficial_velocity=liquid)
    assert flow.pattern() == pattern


def test_the_implied_film_holds_the_liquid_that_zivis_slip_leaves():
    void = 1 / (1 + (998.2 / 1.2) ** (1 / 3) * 0.05 / 30)
    assert (1 - 2 * AIR_WATER.implied_films()["Zivi"] / 55) ** 2 == pytest.approx(void)
    assert "Baroczy" not in replace(AIR_WATER, gas_viscosity=math.nan).implied_films()


def test_the_front_page_has_the_map_and_the_comparison(tmp_path):
    scene = Scene(frames=12, width=96)
    for name in "abc":
        write_npy(scene, tmp_path / f"{name}.npy")
    sheet = tmp_path / "runs.csv"
    sheet.write_text("recording,rotameter_m3_per_h,liquid_l_per_min\na,80,2\nb,2,20\nc,0,1\n")
    flow = {"liquid": "water", "gas": "air", "temperature_c": 20, "pressure_bar": 1}
    flow |= {"pipe_diameter_mm": 26, "calibration_density_kg_per_m3": 1.2}
    filmscope.run(tmp_path, tmp_path / "out", settings_with(scene, flow=flow), sheet=sheet)
    page = write_report(tmp_path / "out", workers=1).index.read_text(encoding="utf-8")
    assert "Flow pattern in a horizontal pipe of 26 mm" in page and "1 annular, 1 intermittent" in page
    assert "The bottom film against void-fraction correlations" in page
