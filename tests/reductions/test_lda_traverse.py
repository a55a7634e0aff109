import numpy as np
import pytest

from filmscope.reductions import lda_traverse
from filmscope.reductions._shell._run import reduce_file


def reduced(tmp_path, toml):
    (tmp_path / "in.toml").write_text(toml)
    return reduce_file(lda_traverse, tmp_path / "in.toml")


def test_worked_example_and_a_depth_beyond_the_tube(tmp_path):
    table = reduced(tmp_path, lda_traverse.EXAMPLE.replace("[0, 15, 30]", "[0, 15, 30, 31]")).reduced.table
    np.testing.assert_allclose(table["stage_position"].value, [-101.913, -90.685, -79.457, np.nan], atol=1e-3)
    assert table["reference_lens_distance"].value[0] == pytest.approx(194.740, abs=1e-3)


@pytest.mark.parametrize("distance", ["39", "400"])
def test_an_impossible_reference_crossing_is_refused(tmp_path, distance):
    assert len(reduced(tmp_path, lda_traverse.EXAMPLE.replace("116.11", distance)).refusals) == 3
