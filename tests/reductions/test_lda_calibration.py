import numpy as np
import pytest

from filmscope._errors import SettingsError
from filmscope.reductions import lda_calibration
from filmscope.reductions._shell._run import reduce_file


def reduced(tmp_path, toml):
    (tmp_path / "in.toml").write_text(toml)
    return reduce_file(lda_calibration, tmp_path / "in.toml")


@pytest.mark.parametrize(
    "flow",
    [
        "max_velocity_m_per_s = 0.14",
        "mean_velocity_m_per_s = 0.07",
        f"pressure_gradient_pa_per_m = {-0.14 * 4e-3 / 0.015**2}\nviscosity_pa_s = 1e-3",
    ],
)
def test_worked_example_among_rows_that_cannot_be_used(tmp_path, flow):
    toml = """position_mm = [-10, -10, -10, 0, 0, 0, 5, 5, 5, 7, 16, 15, 15]
    velocity_m_per_s = [0.075, 0.077, 0.079, 0.136, 0.138, 0.140, 0.125, 0.126, 0.130, 0.1, 0.1, 0, 0]
    radius_mm = 15
    """
    result = reduced(tmp_path, toml + flow)
    summary = result.reduced.summary
    assert summary["slope"].value == pytest.approx(1.004734, abs=1e-6)
    assert float(summary["pearson_r"]) == pytest.approx(0.999896, abs=1e-6)
    assert result.reduced.table["position_error"].value[-1] == pytest.approx(-0.4291, rel=5e-4)
    assert summary["correlation_test"] == "passed"
    assert sorted(result.given.points.refusals) == [9, 10, 11, 12]


def test_published_critical_value_and_limits():
    assert lda_calibration.critical_correlation(29) == pytest.approx(0.3557, abs=0.001)
    assert lda_calibration.critical_correlation(29) == pytest.approx(0.35505, rel=5e-4)
    assert np.isnan(lda_calibration.position_error(0, 0.15, 0.015, 0.14))
    with pytest.raises(SettingsError, match="infinite"):
        lda_calibration.weighted_fit([1, 2], [0, 0.1], [1, 2])


def test_the_slopes_interval_covers_the_truth(tmp_path):
    rng, r, covered = np.random.default_rng(0), np.repeat(np.arange(-12.0, 13, 2), 10), 0
    for _ in range(100):
        v = 0.14 * (1 - r**2 / 225) / 1.02 + rng.normal(0, 0.003, r.size)
        toml = f"position_mm = {r.tolist()}\nvelocity_m_per_s = {v.tolist()}\nradius_mm = 15\n"
        slope = reduced(tmp_path, toml + "max_velocity_m_per_s = 0.14").reduced.summary["slope"]
        covered += abs(slope.value - 1.02) < slope.U
    assert covered >= 88
