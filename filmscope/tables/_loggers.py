"""Loggers' own text formats: LabVIEW measurement files (.lvm) and Campbell Scientific's TOA5."""

import math
import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field, replace
from itertools import zip_longest
from pathlib import Path

from filmscope._errors import SettingsError
from filmscope.tables._cells import Cell, Row
from filmscope.tables._clock import clock_seconds
from filmscope.tables._table import Table, make_table

LABVIEW_MARK = "LabVIEW Measurement"
_END_OF_HEADER = "***End_of_Header***"
_X = "X_Value"
_NOTABLE_ROUNDING = 1e-3  # of the interval between samples


def toa5_table(path: Path, rows: list[Row], delimiter: str) -> Table:
    """Four lines stand above the records: the logger, the names, their units, and how each was processed."""
    starts = [index for index, (_, cells) in enumerate(rows) if cells[0] == "TOA5"]
    headers = []
    for start in starts:  # files are often joined. Empty lines are not among the rows, so these go by number.
        lines = dict(rows[start : start + 4])
        headers.append([lines.get(rows[start][0] + line, []) for line in (1, 2)])
        if headers[-1] != headers[0]:
            raise SettingsError(f"{path}, row {rows[start][0]}: starts a table with other columns; split the file")
    names, units = headers[0]
    above = {rows[start][0] + line for start in starts for line in range(4)}
    units = ["" if unit in ("TS", "RN") else unit for unit in units]  # of the time stamp and the record's number
    return make_table(path, (rows[0][0] + 1, names), units, [row for row in rows if row[0] not in above], delimiter)


@dataclass
class _Segment:
    """One call of LabVIEW's writer. Each tag's cells stand in the columns of their channels."""

    heading: Row
    tags: dict[str, list[str]]
    rows: list[Row] = field(default_factory=list)

    def tag(self, name: str) -> list[str]:
        """Its cells, without those of channels that have no samples: their timing is a placeholder."""
        cells = zip_longest(self.tags.get(name, [])[1:], self.tags.get("Samples", [])[1:], fillvalue="")
        return [cell for cell, samples in cells if cell and samples != "0"]


def labview_table(path: Path, text: str) -> Table:
    """The segments end to end, with one column of times whether the file has none, one, or one for each channel."""
    stated = re.search(r"^Separator(.)", text[:10_000], re.MULTILINE)
    separator = stated[1] if stated else "\t"
    header, segments = _segments(path, text, separator)
    first = segments[0]
    names = first.heading[1]
    for segment in segments:
        if segment.heading[1] != names or segment.tag("Y_Unit_Label") != first.tag("Y_Unit_Label"):
            raise SettingsError(f"{path}, row {segment.heading[0]}: starts a segment of other channels; split the file")
    channels = [index for index, name in enumerate(names) if name != _X]
    rows = [row for segment in segments for row in segment.rows]
    for _, cells in rows:
        cells += [""] * (len(names) - len(cells))
    channels = [i for i in channels if names[i] not in ("Comment", "") or any(cells[i] for _, cells in rows)]
    warnings: list[str] = []
    name, unit, times, rounding = _time_column(path, segments, warnings)
    labels = first.tags.get("Y_Unit_Label", []) + [""] * len(names)
    table = make_table(
        path,
        (first.heading[0], [name, *(names[index] for index in channels)]),
        [unit, *(labels[index] for index in channels)],
        [(number, [x, *(cells[i] for i in channels)]) for (number, cells), x in zip(rows, times, strict=True)],
        separator,
    )
    mark = "".join(header.get("Decimal_Separator", [])[1:2])
    decimal = mark if mark in (".", ",") else None
    return replace(table, decimal=decimal, warnings=tuple(warnings), interval_rounding=rounding)


def _segments(path: Path, text: str, separator: str) -> tuple[dict[str, list[str]], list[_Segment]]:
    header: dict[str, list[str]] | None = None
    tags: dict[str, list[str]] = {}
    segments: list[_Segment] = []
    for number, cells in _lines(text, separator):
        if cells[0] == _END_OF_HEADER and header is None:
            header, tags = tags, {}
        elif cells[0] == _X:
            segments.append(_Segment((number, [_unescaped(cell) for cell in cells]), tags))
            tags = {}
        elif tags or not segments or (cells[0][:1].isalpha() and cells[0] not in ("NaN", "Inf")):
            tags[cells[0]] = cells
            if header is not None and math.isfinite(_number(next(filter(None, cells)))):
                raise SettingsError(f"{path}, row {number}: has readings before their segment's row of {_X}")
        else:
            segments[-1].rows.append((number, [*cells]))
    segments = [segment for segment in segments if segment.rows]
    if header is None or not segments:
        raise SettingsError(f"{path}: is a LabVIEW measurement file with no readings under a row of {_X}")
    return header, segments


def _lines(text: str, separator: str) -> Iterator[tuple[int, list[str]]]:
    """Without the empty lines and the special blocks, which hold notes. The format has no quoting."""
    special = False
    for number, line in enumerate(text.split("\n"), 1):
        cells = [cell.strip() for cell in line.split(separator)]
        if cells[0] in ("***Start_Special***", "***End_Special***"):
            special = cells[0] == "***Start_Special***"
        elif any(cells) and not special:
            yield number, cells


def _unescaped(name: str) -> str:
    return re.sub(r"\\([0-9A-F]{2})", lambda code: chr(int(code[1], 16)), name).strip()


def _time_column(path: Path, segments: list[_Segment], warnings: list[str]) -> tuple[str, str, list[float], float]:
    """Its name, unit and values, and the relative error that rounding may have left in its interval."""
    first = segments[0]
    printed = [cell for segment in segments for cell in segment.tag("Delta_X")]
    intervals = set(map(_number, printed))
    if len(intervals) > 1:
        raise SettingsError(f"{path}: its channels or segments have different Delta_X; keep those of one rate")
    interval, rounding = next(iter(intervals), math.nan), 0.0
    if any(cells[0] != "" for _, cells in first.rows):
        times = [_stored_times(path, segment) for segment in segments]
    elif interval == 1 or not interval > 0:  # LabVIEW writes 1 for numbers that came with no timing
        return "sample", "", [float(n) for n in range(sum(len(segment.rows) for segment in segments))], 0.0
    else:
        starts = [_number(next(iter(segment.tag("X0")), "0")) for segment in segments]
        mantissa, _, exponent = printed[0].upper().replace(",", ".").partition("E")
        error = 0.5 * 10.0 ** min(int(exponent or 0) - len(mantissa.partition(".")[2]), 300)
        # Delta_X is written with six decimals, and X0 in full.
        finer = (starts[1] - starts[0]) / len(first.rows) if len(segments) > 1 else math.nan
        interval, rounding = (finer, 0.0) if abs(finer - interval) <= error else (interval, error / interval)
        if rounding > _NOTABLE_ROUNDING:
            warnings.append(f"{path}: Delta_X is rounded by up to {100 * rounding:.2g} %; give the true rate_hz")
        times = [[x0 + interval * i for i in range(len(s.rows))] for x0, s in zip(starts, segments, strict=True)]
    is_time = set(first.tag("X_Dimension")) <= {"Time"}
    unit = next(iter(first.tag("X_Unit_Label")), "s" * is_time)
    return _X, unit, _joined(path, segments, times, interval, warnings), rounding


def _stored_times(path: Path, segment: _Segment) -> list[float]:
    columns = [index for index, name in enumerate(segment.heading[1]) if name == _X]
    for number, cells in segment.rows if len(columns) > 1 else ():
        if len({cells[index] for index in columns} - {""}) > 1:
            raise SettingsError(f"{path}, row {number}: its channels have different times; resample them at one rate")
    return [_number(next(filter(None, (cells[index] for index in columns)), "")) for _, cells in segment.rows]


def _joined(
    path: Path, segments: list[_Segment], times: list[list[float]], interval: float, warnings: list[str]
) -> list[float]:
    """A segment whose times start again is placed by its date and time of day."""
    stamps = [math.nan] * len(segments)
    with suppress(ValueError):
        stamps = clock_seconds([" ".join(s.tag("Date")[:1] + s.tag("Time")[:1]) for s in segments]).tolist()
    joined, unplaced = list(times[0]), False
    for stamp, own in zip(stamps[1:], times[1:], strict=True):
        start, last = own[0], joined[-1]
        if start <= last:
            start = times[0][0] + stamp
            unplaced |= not start > last
            if not start > last:
                start = last + interval
            elif interval != 1 and math.isfinite(steps := (start - last) / (interval or math.nan)):
                start = last + interval * max(round(steps), 1)
        joined += [time - own[0] + start for time in own]
    if unplaced:
        warnings.append(f"{path}: its segments do not say when they start, and are taken to follow with no pause")
    return joined


def _number(cell: Cell) -> float:
    try:
        value = float(str(cell).replace(",", "."))
    except ValueError:
        return math.nan
    return value if abs(value) < 1e30 and not 0 < abs(value) < 1e-30 else math.nan
