from dataclasses import dataclass
from types import SimpleNamespace

import numpy as np
import pytest
from pytest import approx

from filmscope._errors import SettingsError
from filmscope.reductions import thermocouple
from filmscope.reductions._shell._kind import Given, Reduced, number, section
from filmscope.reductions._shell._run import reduce_file
from filmscope.reductions.thermocouple import correction, error_curve, pair_difference, relative_error
from filmscope.uncertainty import Input


def test_published_corrections():
    found = correction(np.repeat([-0.1, 0], [14, 122]), 0)
    assert found.value == approx(0.010, abs=5e-4)
    assert {row.name: row.u for row in found.budget}["readings"] == approx(0.0026, abs=1e-4)
    assert found.u == approx(0.2517, abs=1e-4)
    assert correction([49.4] * 380, 50).value == approx(0.6, abs=1e-3)
    assert correction(np.repeat([49.5, 49.6], [194, 186]), 50).value == approx(0.451, abs=1e-3)


@pytest.mark.parametrize(
    ("t", "values", "counts", "expected"),
    [
        (10, [9.6, 9.7], [200, 365], {"mean": (-0.034, 5e-4), "s": (0.0048, 1e-4), "accuracy_percent": (4.31, 0.01)}),
        (
            100,
            [99.6, 99.7],
            [359, 120],
            {"mean": (-0.0037, 1e-4), "s": (4.3e-4, 1e-5), "accuracy_percent": (0.46, 0.01)},
        ),
        (50, [49.4], [380], {"accuracy_percent": (1.2, 1e-3)}),
        (50, [49.5, 49.6], [194, 186], {"accuracy_percent": (1.102, 1e-3)}),
    ],
)
def test_reference_relative_errors(t, values, counts, expected):
    found = relative_error(np.repeat(values, counts), t)
    for name, (value, tolerance) in expected.items():
        assert found[name] == approx(value, abs=tolerance)
    assert np.isnan(relative_error([0.1, 0], 0)["mean"])


def test_published_pair():
    first = 50 + np.repeat([-0.2, -0.1], [186, 194])
    assert pair_difference(first, 50, u_resolution_k=0.1).u == approx(0.1118, abs=2e-4)
    assert approx(0.0578, abs=2e-4) == pair_difference(first, 50, method="independent").U / 2


def test_quadratic_with_an_orthogonal_residual():
    t = np.array([10.0, 20, 30, 40])
    error = 2 * t**2 - t + 3 + 50 * np.array([-1, 3, -3, 1])
    coefficients, r2 = error_curve([0, *t], [np.nan, *error])
    assert [*coefficients, r2] == approx([2, -1, 3, 1 - 50**2 * 20 / (4 * error.var())])


@pytest.fixture
def folder(tmp_path):
    """A reads 1 K low at 0 °C and 3 K low at 100 °C; B reads 0.5 K high."""
    (tmp_path / "bath.csv").write_text(
        "set_point_c,A (°C),b_c\n0,-1.1,0.5\n0,-0.9,0.5\n100,96.9,100.5\n100,97.1,100.5\n"
    )
    (tmp_path / "bath.toml").write_text('readings = "bath.csv"\ncalibrator_expanded_k = 0.4\nu_resolution_k = 0.2')
    return tmp_path


def test_kind_keeps_the_good_cells(folder):
    with (folder / "bath.csv").open("a") as file:
        file.write("100,370.15,100.5\n50,49,\n")
    done = reduce_file(thermocouple, folder / "bath.toml")
    assert done.reduced.table["correction"].value == approx([1, 3, -0.5, -0.5])
    assert done.reduced.table["correction"].u ** 2 == approx([0.09, 0.09, 0.08, 0.08])
    assert done.reduced.table["readings"].tolist() == [2, 2, 2, 3]
    assert done.reduced.more_tables["pairs"]["difference"].value == approx([-1.5, -3.5])
    assert ["row 6, column A" in done.refusals[0], "only reading" in done.refusals[1]] == [True, True]


@dataclass(kw_only=True)
class Wall(Given):
    wall_c: Input = number("wall", "degC", shape="list")


@dataclass(kw_only=True)
class Heater(Given):
    inlet_c: Input = number("inlet", "degC", above=-273.15)
    outlet_k: Input = number("outlet", "K")
    tube: Wall = section("tube", Wall)


def heater(folder, sensors, outlet=333.65):
    def reduce(given):
        return Reduced(given.points.propagate(lambda inlet_c, outlet_k: {"rise": outlet_k - 273.15 - inlet_c}, {}))

    (folder / "a.toml").write_text(
        f"inlet_c = [48, 120, -300]\nu_inlet_c = 0.4\noutlet_k = {outlet}\n[tube]\nwall_c = [23.5, 150]\n"
        f'[thermocouples]\ncalibration = "bath.toml"\n{sensors}'
    )
    return reduce_file(SimpleNamespace(__name__="heater", Inputs=Heater, reduce=reduce), folder / "a.toml")


def test_calibration_is_applied_to_any_kind(folder):
    done = heater(folder, 'inlet_c = "A"\noutlet_k = "b_c"\ntube.wall_c = ["a", "b"]')
    rise = done.reduced.table["rise"]
    # 0.4² of the reading, and 0.09 and 0.08 of the corrections, less the calibrator's 0.2² in each, which cancels.
    np.testing.assert_allclose([rise.value, rise.u**2], [[10, -63, np.nan], [0.25, 0.25, np.nan]])
    assert done.given.tube.wall_c.value == approx([25, 149.5])
    assert "point 2, inlet_c: 120 is outside the calibrated" in done.warnings[0]
    assert "wall_c = 150" in done.warnings[1]
    assert (len(done.warnings), len(done.refusals), done.missing) == (2, 1, [])
    assert {path.name for path in done.files} == {"a.toml", "bath.toml", "bath.csv"}
    stored = done.tree().members["inputs"].members["thermocouples"].members
    assert stored["correction_of_tube_wall_c"].values == approx([1.5, -0.5])


def test_a_difference_takes_no_correction(folder):
    assert "no temperature in kelvin" in heater(folder, 'outlet_k = "b"', outlet=5).refusals[0]


@pytest.mark.parametrize(
    "sensors", ["", 'inlet_c = "z"', 'inlet = "a"', "inlet_c = 1", 'tube.wall_c = ["a", "a", "a"]']
)
def test_bad_mapping(folder, sensors):
    with pytest.raises(SettingsError, match=r"a\.toml: \[thermocouples\]"):
        heater(folder, sensors)
