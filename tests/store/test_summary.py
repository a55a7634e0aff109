import csv
import math

from filmscope import Result
from filmscope._tree import Group
from filmscope.store import write_summary
from filmscope.uncertainty import Quantity


def result(speed):
    return Result(Group({"films": Group({side: Group({"wave_speed": speed}) for side in ("top", "bottom")})}))


def test_text_is_never_a_formula_and_numbers_stay_numbers(tmp_path):
    names = ["=1+1", "+a", "-a", "@a", " =a", "\ta"]
    results = {name: result(Quantity(-1.5, 0.1, math.inf, 2.0, 0.2, "m/s")) for name in names}
    write_summary(tmp_path, results | {'a,"é"': result(Quantity.unmeasured("one frame", "m/s"))})
    with (tmp_path / "summary.csv").open(encoding="utf-8", newline="") as file:
        rows = list(csv.DictReader(file))
    assert len(rows) == 14
    assert {row["recording"] for row in rows} == {f"'{name}" for name in names} | {'a,"é"'}
    assert (rows[0]["wave_speed_m_per_s"], rows[0]["expanded_u_wave_speed_m_per_s"]) == ("-1.5", "0.2")
    assert (rows[-1]["wave_speed_m_per_s"], rows[-1]["reasons"]) == ("", "wave_speed: one frame")
