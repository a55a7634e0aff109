import csv
import math

from filmscope.store import Entry, write_summary
from filmscope.uncertainty import Quantity


def entry(name, speed, **conditions):
    return Entry(name, "done", conditions=conditions, films={side: {"wave_speed": speed} for side in ("top", "bottom")})


def summarise(folder, entries):
    write_summary(folder, entries)
    with (folder / "summary.csv").open(encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))


def test_text_is_never_a_formula_and_numbers_stay_numbers(tmp_path):
    names = ["=1+1", "+a", "-a", "@a", " =a", "\ta"]
    speed = Quantity(-1.5, 0.1, math.inf, 2.0, 0.2, "m/s")
    entries = [entry(name, speed, **{"=note": "=2+2", "tilt": -3.0}) for name in names]
    rows = summarise(tmp_path, [*entries, entry('a,"é"', Quantity.unmeasured("one frame", "m/s"))])
    assert len(rows) == 14
    assert {row["recording"] for row in rows} == {f"'{name}" for name in names} | {'a,"é"'}
    assert (rows[0]["'=note"], rows[0]["tilt"]) == ("'=2+2", "-3.0")
    assert (rows[0]["wave_speed_m_per_s"], rows[0]["expanded_u_wave_speed_m_per_s"]) == ("-1.5", "0.2")
    assert (rows[-1]["wave_speed_m_per_s"], rows[-1]["reasons"]) == ("", "wave_speed: one frame")


def test_a_condition_never_passes_for_a_measured_column(tmp_path):
    speed = Quantity(1.5, 0.1, math.inf, 2.0, 0.2, "m/s")
    row, _ = summarise(tmp_path, [entry("a", speed, Status="good", wave_speed_m_per_s=9.0)])
    assert (row["status"], row["condition_Status"]) == ("done", "good")
    assert (row["wave_speed_m_per_s"], row["condition_wave_speed_m_per_s"]) == ("1.5", "9.0")
