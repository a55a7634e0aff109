"""Which row holds the headings, and what they say where they take several rows."""

import re
from collections import Counter
from itertools import pairwise, zip_longest

from filmscope.tables._cells import Cell, Merged, Row, is_missing, is_number, is_unit, name_key
from filmscope.tables._clock import is_clock

TOP_ROWS = 300  # in which the headings are sought


def expected_names(cells: list[Cell], keys: set[str]) -> int:
    """How many cells are expected names, with or without their unit."""
    names = {name_key(cell) for cell in cells if isinstance(cell, str) and cell and not is_number(cell)} if keys else ()
    return sum(name in keys or any(key.startswith(f"{name}_") for key in keys) for name in names)


def heading_row(rows: list[Row], keys: set[str]) -> int | None:
    """The index of the row of headings, or None. `keys` are the names that it may hold."""
    top = [cells[:1] if is_banner(cells) else cells for _, cells in rows[:TOP_ROWS]]
    if not top:
        return None
    filled = [sum(cell != "" for cell in cells) for cells in top]
    later = Counter(filled[len(top) // 2 :])
    usual = min(later, key=lambda count: (-later[count], count < 2, count))
    wide = [i for i, count in enumerate(filled) if count >= min(usual, 2) and 2 * count > usual]
    words = [i for i in wide if not any(map(is_number, top[i])) and not _is_units(top[i])]
    words = [i for i in words if not all(map(is_missing, top[i])) and not is_unsplit_reading(top[i])]
    # An oscilloscope's channels are called 1 and 2, and only the units under them show that these are headings.
    words = words or [i for i in wide if i + 1 < len(top) and _is_units(top[i + 1]) and not is_number(top[i][0])]
    scores = {i: (expected_names(top[i], keys), i in words) for i in wide if not (i - 1 in words and _is_units(top[i]))}
    if scores and max(scores.values())[0]:
        return max(scores, key=scores.__getitem__)
    if lone := [i for i, cells in enumerate(top) if not words and filled[i] == expected_names(cells, keys)]:
        return lone[0]
    # The last row of words above the numbers; in a table of words alone, the first.
    numeric = [i for i in wide if any(map(is_number, top[i])) and words and i > words[0]]
    body = next((i for i in numeric if i + 1 in numeric), numeric[-1] if numeric else None)
    if body is not None:
        return max((i for i in words if i < body), key=lambda i: (filled[i], i))
    return words[0] if words else 0 if _is_units(top[0]) else None  # headings such as `s` and `m`


def _is_units(cells: list[Cell]) -> bool:
    said = [cell for cell in cells if not is_missing(cell) and cell != "1"]
    return bool(said) and not any(map(is_number, said)) and 2 * sum(map(is_unit, said)) > len(said)


def split_headings(rows: list[Row], header: int, keys: set[str]) -> tuple[list[Cell], list[Cell], int]:
    """The columns' names and units, and the index of the row after them.

    Headings take several rows where a merged cell spans a group of columns or reaches down beside such a group.
    """
    top = bottom = header
    while top and rows[top - 1][0] == rows[top][0] - 1 and _is_tier(rows[top - 1][1], rows[top][1], keys):
        top -= 1
    units: list[Cell] = []
    while bottom + 1 < len(rows) and not units:
        above, below = rows[bottom][1], rows[bottom + 1][1]
        own = [
            "" if cell is upper and isinstance(cell, Merged) else cell
            for cell, upper in zip_longest(below, above, fillvalue="")
        ]
        if _is_units(own) and below != above:
            units = own
        elif any(map(is_number, below)) or not _is_tier(above, below, set()) or not _continues(above, below):
            break
        bottom += 1
    tiers = [cells for _, cells in rows[top : bottom + 1 - bool(units)]]
    if len(tiers) == 1:
        return tiers[0], units, bottom + 1
    stacks = [[str(cell) for cell in dict.fromkeys(stack) if cell != ""] for stack in zip_longest(*tiers, fillvalue="")]
    lowest = Counter(stack[-1] for stack in stacks if stack)
    named = [_stacked_name(stack, lowest[stack[-1]] > 1, keys) if stack else ("", "") for stack in stacks]
    units = [own or group for own, (_, group) in zip(units + [""] * len(named), named, strict=False)]
    return [name for name, _ in named], units, bottom + 1


def is_banner(cells: list[Cell]) -> bool:
    """Whether the row is one merged cell of text, such as a title."""
    filled = [cell for cell in cells if cell != ""]
    return len(filled) > 1 and isinstance(filled[0], Merged) and all(cell is filled[0] for cell in filled)


def _is_tier(upper: list[Cell], lower: list[Cell], keys: set[str]) -> bool:
    if any(map(is_number, upper)):
        return False
    if is_banner(upper):  # a title, unless it gives the unit of the columns under it
        return bool(re.search(r"[(\[]", text := str(upper[-1] or upper[0]))) and is_unit(_name_and_unit(text)[1])
    only_above = [cell for cell, below in zip_longest(upper, lower, fillvalue="") if below == ""]
    return any(isinstance(cell, Merged) for cell in upper) or expected_names(only_above, keys) > 0


def _continues(upper: list[Cell], lower: list[Cell]) -> bool:
    """Whether a merged heading reaches into the lower row, or is parted there into different words."""
    pairs = [(a, b) for a, b in zip(upper, lower, strict=False) if isinstance(a, Merged) and a]
    return any(a is b for a, b in pairs) or any(a is c and b is not d for (a, b), (c, d) in pairwise(pairs))


def _stacked_name(stack: list[str], repeated: bool, keys: set[str]) -> tuple[str, str]:
    """A column's name and its group's unit. The group's name is left off where the column's own says enough."""
    groups = [_name_and_unit(cell) for cell in stack[:-1]]
    whole = " ".join([*(name for name, _ in groups), stack[-1]])
    unit = next((unit for _, unit in reversed(groups) if is_unit(unit)), "")
    says_more = expected_names([whole], keys) or (
        expected_names([*stack[:-1]], keys) and name_key(stack[-1]) not in keys
    )
    return whole if repeated or says_more else stack[-1], unit


def _name_and_unit(heading: str) -> tuple[str, str]:
    match = re.fullmatch(r"(.*?)\s*[(\[](.*)[)\]]", heading)
    return (match[1], match[2]) if match else (heading, "")


def is_unsplit_reading(cells: list[Cell]) -> bool:
    """Whether the row's cells are times, or numbers that another delimiter would part."""
    parts = [part for cell in cells for part in re.split(r"[\t;|, ]+", str(cell).replace('"', "")) if part]
    return any(map(is_clock, cells)) or 2 * sum(is_number(part) or is_clock(part) for part in parts) > len(parts)
