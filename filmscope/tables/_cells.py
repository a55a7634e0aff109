"""What one cell says: a name, a unit, a number or nothing."""

import math
import re
import unicodedata
from collections.abc import Iterable, Sequence

Cell = str | float  # a workbook's numbers need no reading
Row = tuple[int, list[Cell]]  # with its number as the user sees it


class Merged(str):
    """The text of a merged cell. Every cell that it covers holds the same object."""


class Uncomputed(str):
    """A formula with no stored value. Its text is `=` and the cell's address."""

    def __new__(cls, address: str) -> "Uncomputed":
        return super().__new__(cls, f"={address}")

    @property
    def problem(self) -> str:
        return f"cell {self[1:]} is a formula with no stored value; open the workbook in a spreadsheet and save it"


_MISSING = {"", "nan", "na", "n/a", "#n/a", "null", "none", "-", "--", "---", "–", "—"}
_GROUPS = " '’\u00a0\u202f\u2009"
_NUMBER = {
    mark: re.compile(
        rf"[-+]?(?:(?:\d+|[1-9]\d{{0,2}}(?:[{other}{_GROUPS}]\d{{3}})+)(?:[{mark}]\d*)?|[{mark}]\d+)(?:[eE][-+]?\d+)?"
    )
    for mark, other in (".,", ",.")
}
_UNIT_WORD = (
    r"(?:[nuµμmcdkhM]?(?:m|s|g|l|L|Pa|bar|W|J|K|V|A|N|Hz|mol)|px|pixels?|fps|frames?|sec|min|h|deg|rad|rpm|psi"
    r"|m?volts?|seconds?|counts?|(?:°|º|deg ?)?[CF]|°|%|1|-)(?:\^?-?[1-4²³])?"
)
_UNIT = re.compile(rf"\[.*\]|\(.*\)|{_UNIT_WORD}(?:[ /*·.(]+{_UNIT_WORD}\)?)*|units?:?|text", re.IGNORECASE)


def name_key(name: str) -> str:
    """The form in which names are compared: `Speed (m/s)` and `speed_m_per_s` are one name."""
    text = unicodedata.normalize("NFKC", name.replace("º", "")).casefold()
    text = text.replace("μ", "u").replace("/", " per ").replace("%", " percent ").replace("^", "")
    return "_".join(re.findall(r"[^\W_]+", text))


def heading_with_units(name: str, units: str) -> str:
    """A column's heading in the tables that filmscope writes: `wave_speed_m_per_s`."""
    key = name_key(units)
    return name if key in ("", "1", name) else f"{name}_{key}"


def listed(noun: str, numbers: Sequence[int]) -> str:
    """`row 4`, `rows 4, 9`, or the first few and how many more."""
    more = f" and {len(numbers) - 5} more" if len(numbers) > 5 else ""
    return f"{noun}{'s' * (len(numbers) > 1)} {', '.join(map(str, numbers[:5]))}{more}"


def is_unit(cell: Cell) -> bool:
    return isinstance(cell, str) and bool(_UNIT.fullmatch(cell))


def is_number(cell: Cell) -> bool:
    return not isinstance(cell, str) or any(_reads(cell.rstrip("% "), mark) for mark in ".,")


def is_missing(cell: Cell) -> bool:
    return isinstance(cell, str) and cell.lower() in _MISSING


def to_number(text: str, mark: str) -> float | None:
    """The number that `text` is, if `mark` is the decimal mark."""
    text = text.replace("−", "-").removeprefix("'")  # a spreadsheet's sign that a cell is text
    if not _NUMBER[mark].fullmatch(text):
        return None
    value = float(re.sub(rf"[^\d{mark}eE+-]", "", text).replace(",", "."))
    return value if math.isfinite(value) else None


def proven_marks(cells: Iterable[Cell]) -> set[str]:
    """The decimal marks of the cells that can be read only one way. 1,234 and 1.234 prove nothing."""
    marks: set[str] = set()
    for cell in cells:
        if isinstance(cell, str):
            cell = cell.rstrip("% ")
            for mark, other in (".,", ",."):
                if mark not in marks and mark in cell and _reads(cell, mark) and not _reads(cell, other):
                    marks.add(mark)
    return marks


def _reads(cell: str, mark: str) -> bool:
    return to_number(cell, mark) is not None
