"""Loggers' files, rows that are not readings, and damaged copies of each kind of file."""

import io
import zipfile

import numpy as np
import openpyxl
import pytest

from filmscope._errors import SettingsError
from filmscope.reductions import falling_film, instrument, probes
from filmscope.reductions._shell._run import reduce_file
from filmscope.tables import read_table

_wave = np.convolve(np.random.default_rng(1).standard_normal(640), np.hanning(15), "valid")
_wave = 0.5 + 0.1 * (_wave - _wave.mean()) / _wave.std()
# Two probes 40 mm apart at 500 Hz, under waves of 1.25 m/s.
ROWS = list(zip(np.arange(600) / 500, _wave[16:616], _wave[:600], strict=True))


def lines(head, row, rows=ROWS):
    return "\n".join([head, *(row(i, *values) for i, values in enumerate(rows))]) + "\n"


def labview(x_columns="No", separator="\t", mark=".", headers=True, rows=ROWS, size=200):
    text = f"LabVIEW Measurement|\nSeparator|{'Tab' if separator == chr(9) else 'Comma'}\nDecimal_Separator|.\n"
    text += f"X_Columns|{x_columns}\n***End_of_Header***|\n"
    gap = "||" if x_columns == "Multi" else "|"
    for first in range(0, len(rows), size):
        if headers or not first:
            text += f"|\nChannels|2|\nSamples|{size}{gap}{size}|\nY_Unit_Label|mm{gap}mm|\nX_Dimension|Time{gap}Time|\n"
            text += f"X0|{first / 500}{gap}{first / 500}|\nDelta_X|0.002000{gap}0.002000|\n***End_of_Header***||\n"
            text += f"X_Value|upper|{'X_Value|' * (x_columns == 'Multi')}lower|Comment\n"
        for t, a, b in rows[first : first + size]:
            x = f"{t:.6f}" * (x_columns != "No")
            text += f"{x}|{a:.6f}|{f'{x}|' * (x_columns == 'Multi')}{b:.6f}\n"
    return text.replace(".", mark).replace("|", separator)


def clock(t):
    """Across midnight."""
    return f"23:59:{59.5 + t:06.3f}" if t < 0.4999 else f"00:00:{abs(t - 0.5):06.3f}"


TOA5 = '"TOA5","rig","CR6","1","Std.1","CPU:f.CR6","1","fast"\n"TIMESTAMP","RECORD","BattV","h1","h2"\n'
TOA5 += '"TS","RN","Volts","mm","mm"\n"","","Smp","Smp","Smp"'
LOGS = {
    "labview": (labview(), ""),
    "labview, one header": (labview(headers=False), ""),
    "labview, times, decimal commas": (labview("One", mark=","), ""),
    "labview, times for each, commas": (labview("Multi", separator=","), ""),
    "toa5": (
        lines(
            TOA5,
            lambda i, t, a, b: (
                f'"2020-01-01 10:00:{t:06.3f}'.rstrip("0").rstrip(".")
                + f'",{i},12.1,{a:.4f},'
                + (f"{b:.4f}" if i != 9 else '"NAN"')
            ),
        ),
        "",
    ),
    "midnight": (lines("Time,a_mm,b_mm", lambda i, t, a, b: f"{clock(t)},{a:.4f},{b:.4f}"), ""),
    "date and clock": (
        lines(
            "Datum;Uhrzeit;a [mm];b [mm]",
            lambda i, t, a, b: "03.02.2021;" + f"15:03:{t:06.3f};{a:.4f};{b:.4f}".replace(".", ","),
        ),
        "",
    ),
    "iso": (lines("a_mm,b_mm,stamp", lambda i, t, a, b: f"{a:.4f},{b:.4f},2021-03-04T15:03:{t:09.6f}+01:00"), ""),
    "keysight": (
        lines(
            "Scan,Time,101 (mm),102 (mm)",
            lambda i, t, a, b: f"{i + 1},3/4/2021 15:03:{t:06.3f}".replace(".", ":") + f",{a:.4f},{b:.4f}",
        ),
        "",
    ),
    "whole seconds": (
        lines("Time,a_mm,b_mm", lambda i, t, a, b: f"3:03:{int(t):02} PM,{a:.4f},{b:.4f}"),
        "rate_hz = 500",
    ),
    "unix": (
        lines("timestamp,a,b", lambda i, t, a, b: f"{1.6e9 + t:.3f},{a:.4f},{b:.4f}"),
        'rate_hz = 500\nthickness_unit = "mm"',
    ),
    "unknown word for time": (
        lines("aika,a,b", lambda i, t, a, b: f"{t:.3f},{a:.4f},{b:.4f}"),
        'rate_hz = 500\nthickness_unit = "mm"',
    ),
    "volts": (
        lines("Time,A,B\n(ms),(V),(V)\n", lambda i, t, a, b: f"{1000 * t:.1f},{a / 0.2:.4f},{(b - 0.1) / 0.25:.4f}"),
        "gain = [0.2, 0.25]\noffset_mm = [0, 0.1]",
    ),
    "oscilloscope": (
        lines("x-axis,1,2\nsecond,Volt,Volt", lambda i, t, a, b: f"{t - 0.6:+.6E},{a / 0.2:+.6E},{b / 0.2:+.6E}"),
        "gain = 0.2",
    ),
    "matlab": (lines("Time,a_mm,b_mm", lambda i, t, a, b: f"04-Mar-2021 15:03:{t:06.3f},{a},{b}"), ""),
    "graphtec": (
        lines(
            "Model,GL840\nData\nNumber,Date&Time,ms,CH1,CH2\nNO.,Time,ms,V,V",
            lambda i, t, a, b: f"{i + 1},2021/03/04 15:03:{i // 500:02},{2 * i % 1000},{a},{b}",
        ),
        "gain = 1",
    ),
    "numpy": (lines("# time_s a_mm b_mm", lambda i, t, a, b: f"{t:.6e} {a:.6e} {b:.6e}"), ""),
}
for code in ("+9.90000000E+37", "-9.9E37", "9.91E+37", "-9999", "OVLD", "Inf", "-7999", "3.4028235e38", "#DIV/0!"):
    LOGS[code] = lines("t_s,a_mm,b_mm", lambda i, t, a, b, code=code: f"{t:.3f},{code if i == 70 else a},{b}"), ""


def reduced(folder, kind, text, keys):
    (folder / "log").write_text(text, encoding="utf-8")
    (folder / "in.toml").write_text(f'readings = "log"\n{keys}', encoding="utf-8")
    return reduce_file(kind, folder / "in.toml")


@pytest.mark.parametrize("name", LOGS)
def test_every_logger_gives_the_film_and_its_speed(tmp_path, name):
    text, keys = LOGS[name]
    result = reduced(tmp_path, probes, text, f"positions_mm = [0, 40]\n{keys}").reduced
    assert result.table["mean_thickness"].value == pytest.approx(np.mean(ROWS, axis=0)[1:], rel=1e-3)
    assert result.summary["wave_speed"].value == pytest.approx(1.25, rel=0.01)


def test_an_empty_labview_channel_has_no_rate_of_its_own(tmp_path):
    text = labview().replace("200\t\n", "200\t0\n").replace("0.002000\t\n", "0.002000\t1.000000\n")
    (tmp_path / "log").write_text(text.replace("Comment", "Untitled\tComment"))
    assert read_table(tmp_path / "log").numbers("X_Value") == pytest.approx(np.arange(600) / 500)


def test_readings_under_a_damaged_heading_are_not_lost_in_silence(tmp_path):
    with pytest.raises(SettingsError, match="readings before their segment's row"):
        reduced(tmp_path, probes, labview().replace("X_Value", "X_Vale", 1), "")


@pytest.mark.parametrize(
    ("name", "keys", "message"),
    [
        ("volts", "", "is in V; give gain"),
        ("midnight", 'columns = ["Time", "a_mm"]', "holds times, not a probe"),
        ("whole seconds", "rate_hz = 100", "do not keep pace"),
        ("labview", "rate_hz = 1000", "gives 500"),
    ],
)
def test_a_log_that_contradicts_its_settings_is_refused(tmp_path, name, keys, message):
    with pytest.raises(SettingsError, match=message):
        reduced(tmp_path, probes, LOGS[name][0], keys)


READINGS = "n,t\n1,20.1\n2,20.2\n3,20.0\n4,20.5\n"


@pytest.mark.parametrize(
    "text",
    [
        READINGS + "\nMean,20.2\nStDev,0.22\nMin,20\nMax,20.5\n",
        READINGS + "Mittelwert,20.2\nStandardabweichung,0.216\n",
        READINGS + "Átlag,20.2\nSzórás,0.216\n",
        READINGS + "ค่าเฉลี่ย,20.2\n",
        READINGS + "Μέσος όρος,20.2\nΕλάχιστο,20\nΠλήθος,4\n",
        READINGS + "x̄,20.2\nσ,0.19\n",
        READINGS + "\n,20.2\n,0.22\n",
        READINGS + "Mean (n=4),20.2\n95% CI,0.34\n+2σ,20.63\n",
        "name,t\nlow,20.1\nmid,20.2\nlow,20.0\nhigh,20.5\nValeur moyenne,20.2\n",
        READINGS + "Min,20\nMax,20.5\n",
        READINGS.replace("t\n", "t\nAverage,20.2\nSD,0.22\n"),
        "name,t\nA,20.1\nB,20.2\nC,20.0\nD,20.5\n\nGennemsnit,20.2\nSpredning,0.22\n",
        "name,t\nA,20.1\nB,20.2\nC,20.0\nD,20.5\nGennemsnit,20.2\nMindste,20.0\nStørste,20.5\n",
        "t,\n20.1,\n20.2,\n20.0,\n20.5,\n20.2,mean\n0.22,sd\n",
        "run,t\nr1,20.1\nr2,20.2\nr3,20.0\nr4,20.5\nKeskmine,20.2\n",
        "t\n20.1\n20.2\n20.0\n20.5\n\nMean\n20.2\n",
    ],
)
def test_statistics_are_no_readings(tmp_path, text):
    result = reduced(tmp_path, instrument, text, 'limit = 0.1\ncolumns = ["t"]')
    assert result.reduced.table["readings"].tolist() == [4]
    assert result.reduced.table["mean"].value == pytest.approx([20.2])
    assert "left out" in " ".join(result.warnings)


@pytest.mark.parametrize(
    "text", [READINGS + "5,20.2\n", "load,t\nmin,20\nlow,20.1\nmid,20.2\nhigh,20.3\nmax,20.5\n", "t\n1\n2\n3\n4\n10\n"]
)
def test_readings_that_resemble_statistics_are_kept(tmp_path, text):
    assert reduced(tmp_path, instrument, text, 'columns = ["t"]').reduced.table["readings"].tolist() == [5]


def test_a_last_row_that_may_be_a_mean_is_named(tmp_path):
    result = reduced(tmp_path, instrument, "run,t\nlow,1\nmid,2\nhigh,6\nÁtlag,3\n", 'columns = ["t"]')
    assert "`Átlag` equals a statistic" in result.warnings[0]


def test_a_column_of_percentages_is_read_as_it_looks(tmp_path):
    result = reduced(tmp_path, instrument, "n;rh\n1;45,5 %\n2;46%\n3;46,5%\n", 'columns = ["rh"]')
    assert result.reduced.table["mean"].value == pytest.approx([46])


@pytest.mark.parametrize("wild", ["201", "2.01", "0", "-20.1", "9999"])
def test_a_lone_wild_value_is_named(tmp_path, wild):
    text = "t\n" + "20.1\n20.2\n20.0\n" * 4 + f"{wild}\n20.1\n"
    assert any(
        "row 14" in line and wild in line for line in reduced(tmp_path, instrument, text, 'columns = ["t"]').warnings
    )


@pytest.mark.parametrize("heading", ["Inclination (deg)", "Neigung [°]", "slope_rad", "tilt"])
def test_a_column_that_could_replace_a_default_is_named(tmp_path, heading):
    keys = "viscosity_pa_s = 1e-3\ndensity_kg_per_m3 = 998\n"
    text = f"gamma_kg_per_m_s,{heading},run\n0.1,20,1\n0.1,30,2\n"
    (warning,) = reduced(tmp_path, falling_film, text, keys).warnings
    assert heading in warning and "angle_deg = 90" in warning
    assert not reduced(tmp_path, falling_film, text, keys + "angle_deg = 90").warnings


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (b"TDSm\x0e\0\0\0" + bytes(99), "TDMS"),
        (b'"TOB1","rig"\r\n' + bytes(99), "TOB"),
        (np.random.default_rng(0).normal(size=500).tobytes(), "binary"),
        (np.arange(500, dtype="<i2").tobytes(), "binary"),
        (b"0.000,0.51,0.52\n0.002,0.53,0.50\n", "headerless"),
        (b"15:03:00.000\t0.51\n15:03:00.002\t0.53\n", "headerless"),
        (b"# rig 2\n0.000 0.51 0.52\n0.002 0.53 0.50\n0.004 0.53 0.50\n", "headerless"),
    ],
    ids=range(7),
)
def test_what_is_no_table_is_refused_as_what_it_is(tmp_path, data, message):
    (tmp_path / "log").write_bytes(data)
    with pytest.raises(SettingsError, match=message):
        read_table(tmp_path / "log")


def mutated(data, rng):
    data = bytearray(data)
    for _ in range(rng.integers(1, 5)):
        at, size = rng.integers(len(data) + 1), rng.integers(12)
        junk = [b"", b"\n", b"\t", b",", b'"', b"9" * 30, b"e999", b"-", b":", b"0", rng.bytes(1), data[-40:]]
        data[at : at + size] = junk[rng.integers(len(junk))]
    return bytes(data[: rng.integers(len(data) + 1)] if rng.random() < 0.1 else data)


def mutated_workbook(rng):
    book, saved, damaged = openpyxl.Workbook(), io.BytesIO(), io.BytesIO()
    for row in (["t_s", "probes (mm)"], [None, "a", "b"], [0, 0.5, 0.5], [1, "=B3", 0.6], [2, 0.4], ["Mean", 0.45]):
        book.active.append(row)
    for cells in ("A1:A2", "B1:C1", "C4:C5"):
        book.active.merge_cells(cells)
    book.save(saved)
    with zipfile.ZipFile(saved) as old, zipfile.ZipFile(damaged, "w") as new:
        for name in old.namelist():
            data = bytearray(old.read(name))
            digits = [at for at, byte in enumerate(data) if 48 <= byte <= 57 and at > data.find(b"<sheetData")]
            for at in sorted(rng.choice(digits, 3), reverse=True) if name.endswith("sheet1.xml") else ():
                data[at : at + 1] = rng.choice([b"0", b"3", b"7", b"9999", b"", b"x"])
            new.writestr(name, bytes(data))
    return damaged.getvalue() if rng.random() < 0.8 else mutated(damaged.getvalue(), rng)


SMALL = {name: "\n".join(LOGS[name][0].split("\n")[:12]) for name in ("toa5", "date and clock", "iso", "volts")}
SMALL |= {x: labview(x, rows=ROWS[:8], size=4) for x in ("No", "One", "Multi")}
SMALL["statistics"] = READINGS + "\nMean,20.2\nSzórás,2.2e-1\n"


@pytest.mark.parametrize("name", [*SMALL, "workbook"])
def test_a_damaged_table_is_read_or_refused(tmp_path, name):
    rng, path, read = np.random.default_rng(0), tmp_path / "log", 0
    for _ in range(40 if name == "workbook" else 150):
        path.write_bytes(mutated_workbook(rng) if name == "workbook" else mutated(SMALL[name].encode(), rng))
        try:
            table = read_table(path, expect=["time_s"])
            for heading in table.columns:
                values = table.clock(heading) if table.has_clock(heading) else table.readings(heading)[0]
                assert len(values) == len(table) and not np.isinf(values).any()
            read += 1
        except SettingsError as error:
            assert str(path) in str(error)
    assert read
