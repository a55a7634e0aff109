import numpy as np
import pytest

from filmscope._errors import SettingsError
from filmscope.reductions import rotameter
from filmscope.reductions._shell._run import reduce_file


def reduced(tmp_path, toml):
    (tmp_path / "in.toml").write_text(toml)
    return reduce_file(rotameter, tmp_path / "in.toml")


def test_worked_examples():
    flows = (rotameter.reference_flow, rotameter.actual_flow, rotameter.mass_flow)
    assert [f(0.01, 0.92226, 1.184, 1.5) for f in flows] == pytest.approx([0.0103806, 0.0081938, 0.0122907], rel=5e-4)
    flow, coefficient = rotameter.orifice_flow(0.067, [0.0237, 0.07], 102325, 1000, 1.184, 1.849e-5)
    assert (flow[0], coefficient[0]) == pytest.approx((0.013079, 0.60597), rel=5e-4)
    assert np.isnan([flow[1], rotameter.mass_flow(-1, 1, 1, 1)]).all()


@pytest.mark.parametrize("method", ["gum", "monte-carlo", "independent"])
def test_calibration_recovers_a_factor_and_keeps_shared_errors_whole(tmp_path, method):
    drops = [500, 1000, 2000]
    readings = rotameter.orifice_flow(0.067, 0.0237, 102325, drops, 1.184, 1.849e-5)[0] / (0.9 * (1.2 * 1.4) ** 0.5)
    result = reduced(
        tmp_path,
        f"""method = "{method}"
        reading_m3_per_s = [0.01, -1]
        density_kg_per_m3 = 1.5
        calibration_density_kg_per_m3 = 1.2
        u_calibration_density_kg_per_m3 = 0.024
        [calibration]
        reading_m3_per_s = {[*readings.tolist(), 0.01]}
        pressure_drop_pa = {[*drops, 200000]}
        pressure_pa = 102325
        density_kg_per_m3 = 1.184
        u_density_kg_per_m3 = 0.02368
        meter_density_kg_per_m3 = 1.4
        viscosity_pa_s = 1.849e-5
        pipe_diameter_mm = 67
        throat_diameter_mm = 23.7""",
    )
    factor, mass = result.reduced.summary["factor"], result.reduced.table["mass_flow"]
    assert factor.value == pytest.approx(0.9, rel=5e-4)
    assert factor.u / 0.9 == pytest.approx(0.01 * 2**0.5, rel=0.02)
    # The calibration density cancels from the mass flow, unless the factor is taken as independent of it.
    assert mass.u[0] / mass.value[0] == pytest.approx(0.01 * 3**0.5 if method == "independent" else 0.01, rel=0.02)
    assert len(result.refusals) == 2


def test_a_factor_is_never_assumed(tmp_path):
    with pytest.raises(SettingsError, match="either factor"):
        reduced(tmp_path, "reading_m3_per_s = 1\ndensity_kg_per_m3 = 1\ncalibration_density_kg_per_m3 = 1")
