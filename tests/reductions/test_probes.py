import numpy as np
import pytest
from scipy.ndimage import gaussian_filter1d

from filmscope._errors import SettingsError
from filmscope.reductions import probes
from filmscope.reductions._shell._run import reduce_file
from filmscope.uncertainty import Input


def reduced(tmp_path, toml, header=None, rows=()):
    if header:
        (tmp_path / "t.csv").write_text("\n".join([header, *rows]))
        toml += '\nreadings = "t.csv"'
    (tmp_path / "p.toml").write_text(toml)
    return reduce_file(probes, tmp_path / "p.toml")


def waves():
    """Micrometres at two probes, 20 samples apart."""
    rng = np.random.default_rng(1)
    film = 500 + 300 * gaussian_filter1d(rng.normal(size=6020), 5)
    return np.stack([film[20:], film[:-20]], 1) + rng.normal(0, 3, (6000, 2))


def test_lost_rows_and_rounded_stamps_keep_time_true(tmp_path):
    rows = [f"{i / 3000:.4f},{a:.1f},{b:.1f}" for i, (a, b) in enumerate(waves()) if i % 11 and not 900 < i < 1400]
    rows[5] = rows[5].rpartition(",")[0] + ",-450"
    result = reduced(tmp_path, "positions_mm = [10, 0]\nu_positions_mm = 0.1\nu_gain = 0.1", "t_s,a_um,b_um", rows)
    speed, mean = result.reduced.summary["wave_speed"], result.reduced.table["mean_thickness"]
    assert speed.value == pytest.approx(-0.010 * 3000 / 20, rel=0.005)
    assert speed.u == pytest.approx(1.5 * 0.1 * 2**0.5 / 10, rel=0.05)
    np.testing.assert_allclose([mean.value, mean.u], [[0.5, 0.5], [0.05, 0.05]], rtol=0.03)
    assert "row 7, column b_um: -450" in result.refusals[0]
    for name, feels in {"wave_height": True, "base_film": True, "roughness": False}.items():
        assert ("offset_mm" in [row.name for row in result.reduced.summary[name].budget]) == feels
    assert result.missing == ["offset_mm", "rate"]


def test_empty_rows_are_lost_samples_where_there_is_no_time(tmp_path):
    rows = [f"{a:.1f},{b:.1f}" if i % 7 != 3 else "," for i, (a, b) in enumerate(waves())]
    result = reduced(tmp_path, "positions_mm = [0, 10]\nrate_hz = 3000", "a_um,b_um", rows)
    assert result.reduced.summary["wave_speed"].value == pytest.approx(1.5, rel=0.005)


def test_noise_has_no_speed():
    speed = probes.probe_speed(np.random.default_rng(0).normal(size=(2000, 2)), Input([0, 10]), Input(100))
    assert np.isnan(speed.value) and speed.reason


@pytest.mark.parametrize(
    ("toml", "header", "times", "message"),
    [
        ("", "time_s,a", [0, 1, 2], "states no unit"),
        ("", "time_s,a_mm", [0, 1, 1], "row 4.*not later"),
        ("rate_hz = 2", "time_s,a_mm", [0, 1, 2], "gives 1"),
        ("positions_mm = [0, 1]", "time_s,a_mm", [0, 1, 2], "each probe"),
        ("", "time_s,a_mm", [*range(20), *np.arange(20, 45, 1.3)], "even spacing"),
    ],
)
def test_doubt_is_named(tmp_path, toml, header, times, message):
    with pytest.raises(SettingsError, match=message):
        reduced(tmp_path, toml, header, [f"{t},1" for t in times])


def test_wave_gauges(tmp_path, shared):
    toml = f"readings = '{shared}/real/gauges/Dingemans.csv'\ncolumns = ['x1', 'x2']\npositions_mm = [3040, 9440]\n"
    toml += "thickness_unit = 'm'\ntime_unit = 's'\n"
    bounded = reduced(tmp_path, toml + "speed_range_m_per_s = [1.5, 6]").reduced.summary["wave_speed"]
    assert bounded.value == pytest.approx(2.67, rel=0.02)
    free = reduced(tmp_path, toml).reduced.summary["wave_speed"]
    assert np.isnan(free.value) and "bound" in free.reason
