"""A run sheet: a row a recording, with its settings and its test conditions."""

import math
import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from difflib import get_close_matches
from pathlib import Path
from typing import Any

from filmscope._errors import SettingsError
from filmscope.settings import KEYS, LIST_KEYS, PATH_KEYS, TEXT_KEYS, load_settings
from filmscope.tables import Table, listed, local_path, name_key, read_table

_SHORT = {"fps": "recording.fps", "px_per_mm": "scale.px_per_mm", "side": "wall.side"}
_READINGS = ("rotameter_m3_per_h", "liquid_l_per_min", "film_kg_per_m_s")
_SHORT |= {f"{u}{name}": f"flow.{u}{name}" for name in _READINGS for u in ("", "u_")}
_HEADINGS = {name_key(key): key for key in KEYS} | _SHORT
# `Flow, gas` and `Flow temperature (C)` are test conditions.
_DOTTED_ONLY = ("flow.liquid", "flow.gas", "flow.temperature_c", "flow.pressure_bar")
# Test conditions are named much as the flow keys are, so resembling one of those is no sign of a slip.
_FILM_KEYS = [key for key in KEYS if not key.startswith("flow.")]
_LAST_NAMES = {key.rpartition(".")[2]: key for key in sorted(_FILM_KEYS, key=lambda key: -key.count("."))}
_TABLES = {key.partition(".")[0] for key in _FILM_KEYS}
_OTHER_WORDS = {
    r"(.*_)?(fps|fsp|pfs|frame_?rate|frames_per_s[a-z]*)(_.*)?": "recording.fps",
    r"(?!u_)(.*_)?((px|pix|pixels?)_?(per_)?mm|mm_per_(px|pixel))(_.*)?": "scale.px_per_mm",
}
_SCALES = {"scale.px_per_mm": ["scale.calibration"], "recording.fps": []}  # with the keys that can stand in
_RATE_UNITS = ("hz", "1_per_s", "frames_per_s")
_MOST_PROBLEMS = 30


@dataclass(frozen=True)
class Row:
    number: int  # as the user sees it
    recording: str
    settings: dict[str, Any]
    conditions: dict[str, str | float]

    @property
    def files(self) -> list[Path]:
        return [value for value in self.settings.values() if isinstance(value, Path)]


def read_sheet(path: Path, say: Callable[[str], None]) -> tuple[list[Row], list[str]]:
    """The rows, and every problem with the headings and the cells."""
    table = read_table(path, expect=["recording", *_SHORT, *KEYS])
    for warning in table.warnings:
        say(warning)
    first = table.heading("recording")
    rows = [Row(int(number), name, {}, {}) for number, name in zip(table.rows, table.text(first), strict=True)]
    problems: list[str] = []
    if re.fullmatch(r"\w{1,3}", label := table.units.get(first, "")):  # A1 or m2, with no numbers beside it
        problems.append(
            f"{path}: the row of {label} reads as a row of units; write it as ./{label}, or with its suffix"
        )
    taken: dict[str, str] = {}
    for heading in (heading for heading in table.columns if heading != first):
        key = _HEADINGS.get(name_key(heading))
        if key in _DOTTED_ONLY and "." not in heading:
            key = None
        try:
            if key is None:
                _read_conditions(table, heading, rows)
            elif taken.setdefault(key, heading) != heading:
                problems.append(f"{path}: the columns {taken[key]} and {heading} both set {key}; keep one")
            else:
                problems += _read_settings(table, heading, key, rows)
                for row in rows if key.removeprefix("flow.") in _READINGS else ():
                    if key in row.settings:  # a flow is a test condition too
                        row.conditions[heading] = row.settings[key]
        except SettingsError as error:
            problems.append(str(error))
    rows = [row for row in rows if row.recording or row.settings or row.conditions]
    # A merged cell leaves such gaps when its workbook is saved as CSV.
    for key, others in _SCALES.items():
        empty = [row.number for row in rows if not row.settings.keys() & {key, *others}]
        if key in taken and not problems and 0 < len(empty) < len(rows):
            say(
                f"{path}, {listed('row', empty)}: {taken[key]} is empty, so the other settings or the recording give it"
            )
    return rows, problems


def refuse(problems: Sequence[str]) -> None:
    """All at once, so that one round of mending is enough."""
    if problems:
        more = [f"and {len(problems) - _MOST_PROBLEMS} more"] * (len(problems) > _MOST_PROBLEMS)
        raise SettingsError("\n".join([*problems[:_MOST_PROBLEMS], *more]))


def _read_conditions(table: Table, heading: str, rows: Sequence[Row]) -> None:
    if key := _resembled(table, heading):
        raise SettingsError(
            f"{table.path}: the column {heading} is not a setting; did you mean {key}? "
            "If it is a test condition, give it a name less like a setting's"
        )
    name = f"{heading} ({table.units[heading]})" if heading in table.units else heading
    numbers, words = table.numbers_and_problems(heading)
    for index, (row, text) in enumerate(zip(rows, table.text(heading), strict=True)):
        if index in words or re.fullmatch(r"0\d+", text) or text.lower() == "none":  # 007 is a label
            row.conditions[name] = re.sub(r"^([\d.,]+) %$", r"\1%", text)  # as a workbook's per cent format gives it
        elif not math.isnan(numbers[index]):
            row.conditions[name] = float(numbers[index])


def _resembled(table: Table, heading: str) -> str | None:
    """The setting that a heading was probably meant to be."""
    name = name_key(heading)
    start, _, rest = name.partition("_")
    in_table = bool(rest and get_close_matches(start, _TABLES, n=1, cutoff=0.75))
    if readings := get_close_matches(name, _READINGS, n=1, cutoff=0.93):
        return readings[0]
    if (in_table or start == "flow") and re.match(r"[^\W\d]+\.\w", heading):
        return _HEADINGS[get_close_matches(name, _HEADINGS, n=1, cutoff=0)[0]]
    for spelling in (name, name_key(re.sub(r"[(\[].*", "", heading)), rest * in_table):
        for near in get_close_matches(spelling, _LAST_NAMES, n=1, cutoff=0.75):
            key = _LAST_NAMES[near]
            if near == "fps" or "_" in near:
                if get_close_matches(spelling, [near], cutoff=0.8):
                    return key
            # A plain word is judged by its cells: `liquid` over `water` is a condition, and over `dark` a slip.
            elif (near == "side" or get_close_matches(spelling, [near], cutoff=0.85)) and _suits(table, heading, key):
                return key
    return next((key for pattern, key in _OTHER_WORDS.items() if re.fullmatch(pattern, name)), None)


def _suits(table: Table, heading: str, key: str) -> bool:
    if key in TEXT_KEYS:  # any word would do, so only a path within a file is a sign
        return any(text.startswith("/") for text in table.text(heading))
    try:
        values = list(_values(table, heading, key).values())
        return bool(values and load_settings({key: values[0]}))
    except SettingsError:
        return False


def _read_settings(table: Table, heading: str, key: str, rows: Sequence[Row]) -> list[str]:
    unit = name_key(table.units.get(heading, ""))
    fitting = _RATE_UNITS if key.endswith("fps") else ("px", "pixels", "m_per_s", "text") * (key in LIST_KEYS)
    if unit and unit not in fitting and not name_key(key).endswith((f"_{unit}", f"_{table.unit(heading)}")):
        meaning = KEYS[key].description
        return [f"{table.path}: the column {heading} is in {table.units[heading]}, which {key} is not ({meaning})"]
    for index, value in _values(table, heading, key).items():
        rows[index].settings[key] = value
    return []


def _values(table: Table, heading: str, key: str) -> Mapping[int, Any]:
    """The cells that say something, by index. What makes no sense stays text, for the settings to refuse."""
    texts = table.text(heading)
    if key in TEXT_KEYS:
        return {index: text for index, text in enumerate(texts) if text}
    if key in PATH_KEYS or key in LIST_KEYS:
        said = {index: text for index, text in enumerate(texts) if name_key(text) not in ("", "n_per_a", "na")}
        if key in PATH_KEYS:
            return {index: local_path(text.strip('"'), table.path.parent) for index, text in said.items()}
        return {index: _list(text, key) for index, text in said.items()}
    numbers, words = table.numbers_and_problems(heading)
    values = {index: float(number) for index, number in enumerate(numbers) if not math.isnan(number)}
    return values | {index: texts[index] for index in words}


def _list(text: str, key: str) -> Any:
    if key == "wall.side":
        sides = [word for word in re.findall(r"\w+", text.lower()) if word != "and"]
        return sides[0] if len(sides) == 1 else sides
    if key.endswith(".points"):
        return [_numbers(point) for point in re.split(r"[\])][\s,;]*[\[(]" if text[0] in "[(" else r"[;\n]", text)]
    return _numbers(text)


def _numbers(text: str) -> list[float | str]:
    """Commas part the numbers, unless semicolons or spaces do: then those between digits are decimal commas."""
    text = text.replace("−", "-").strip("[]() ;")
    if re.search(r";|\d\s+[-+\d]", text):
        text = re.sub(r"(?<=\d),(?=\d)", ".", text)
    number = r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?"
    return [float(part) if re.fullmatch(number, part) else part for part in re.split(r"[,;\s]+", text)]
