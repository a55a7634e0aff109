import math
import statistics

import numpy as np
import pytest

from filmscope._errors import SettingsError
from filmscope.reductions import instrument
from filmscope.reductions._shell._run import reduce_file


def run(folder, toml, table=""):
    (folder / "a.toml").write_text(toml)
    (folder / "t.csv").write_text(table)
    return reduce_file(instrument, folder / "a.toml")


@pytest.mark.parametrize("limit", ["limit = 0.05", "class_percent = 0.1\nspan = 50", "percent_of_reading = 0.25"])
def test_published_combination(tmp_path, limit):
    mean = run(tmp_path, f'reading = [19.95, 20.05]\nmethod = "independent"\n{limit}').reduced.table["mean"]
    np.testing.assert_allclose([mean.value, mean.u, mean.U / 2], [[20], [0.0577], [0.0577]], atol=1e-4)


def test_published_limits_of_the_rig():
    assert 100 * instrument.water_flow_limit(10 / 3600) * 360 == pytest.approx(0.14, abs=0.001)
    assert 100 * instrument.refrigerant_flow_limit(2 / 3600) * 1800 == pytest.approx(0.2, abs=0.001)
    limits = [instrument.DIFFERENTIAL_PRESSURE_LIMIT_PA, instrument.INLET_PRESSURE_LIMIT_PA]
    assert limits == pytest.approx([118.5, math.hypot(2129, 100)], rel=5e-4)
    assert 2 * instrument.type_b(limits[0]) / 0.22 == pytest.approx(622, rel=5e-4)


def test_columns_groups_and_bad_cells(tmp_path):
    table = "group,a,b\nx,1,10\nx,2,oops\nx,4,12\ny,5,20\ny,7,\n"
    done = run(tmp_path, 'readings = "t.csv"\ncolumns = ["a", "b"]\nlimit = [0.3, 0.6]', table)
    np.testing.assert_allclose(done.reduced.table["mean"].value, [7 / 3, 6, 11])
    variances = [statistics.variance([1, 2, 4]) / 3 + 0.03, 1.03, 1.12]
    np.testing.assert_allclose(done.reduced.table["mean"].u ** 2, variances)
    assert ["row 3, column b" in done.refusals[0], "only reading" in done.refusals[1]] == [True, True]


def test_drift_and_an_absent_limit_are_said(tmp_path):
    done = run(tmp_path, f"reading = {list(range(30))}")
    assert "drift" in done.warnings[0]
    assert done.missing == ["limit"]


@pytest.mark.parametrize(
    "toml", ["reading = 1", "limit = 1", "reading = [1, 2]\nspan = 1", "reading = [1, 2]\nlimit = -1"]
)
def test_bad_input(tmp_path, toml):
    with pytest.raises(SettingsError, match=r"a\.toml"):
        run(tmp_path, toml)
