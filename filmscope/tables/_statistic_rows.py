"""Rows that hold statistics of the readings, such as Mean, StDev and Min, and are not readings themselves.

Common names are known by their words. Any other language is known by its numbers, which are those statistics.
"""

import math
import re
from collections.abc import Sequence
from contextlib import suppress
from functools import cached_property

import numpy as np

from filmscope._errors import SettingsError
from filmscope.tables._cells import Cell, is_missing, is_number, listed, name_key
from filmscope.tables._clock import is_clock
from filmscope.tables._outliers import is_overload_word
from filmscope.tables._statistic_names import holds_name, is_plain_name, may_be_name
from filmscope.tables._table import Table

_LONGEST_BLOCK = 12
_MOST_LABELS = 200  # more words than this in a column of numbers make it a column of names


def without_statistics(table: Table, expected: set[str]) -> Table:
    """The table without those rows, and a warning that names them. `expected` are the keys of known headings."""
    rows = _Rows(table)
    first = next(iter(table.columns))
    # A word in an input's column refuses its row, and a word in a run sheet's first column is a recording's name.
    strangers = {} if {name_key(first), table.key(first)} & expected else rows.strangers
    found = {i for i, word in rows.named.items() if is_plain_name(word) or i in rows.strangers}
    doubtful = (rows.named.keys() | strangers.keys()) - found
    readings = np.ones(len(table), bool)
    readings[[*found, *doubtful]] = False
    if len(doubtful) <= _MOST_LABELS:
        sure = {i for i in doubtful if rows.statistic(i, readings) or rows.statistic(i, _run_above(readings, i))}
        found |= {i for i in sure if i in strangers or holds_name(rows.named[i])}
        # Min and Max stand beside a mean. Alone, they may be the two ends of a test.
        beside = doubtful - found
        while more := {i for i in beside - found if {i - 1, i + 1} & found and (i in sure or i in strangers)}:
            found |= more
    found |= rows.footer(found)
    found |= {i + 1 for i in found if rows.heads_the_next(i) and (i + 2 in found or i + 2 == len(table))}
    found |= rows.unnamed_block(found, labelled=name_key(first) not in expected)
    if len(found) == len(table):
        return table
    warnings = []
    if found:
        labels = dict.fromkeys(word for index in sorted(found) for word in rows.words(index)[:1])
        named = f" ({', '.join(list(labels)[:8])})" if labels else ""
        place = listed("row", table.rows[sorted(found)].tolist())
        warnings.append(f"{table.path}, {place}{named}: taken for statistics of the readings, and left out")
    last = len(table) - 1
    if not found and last > 2 and last not in strangers and name_key(first) not in expected and rows.ends_in_doubt():
        warnings.append(
            f"{table.path}, row {table.rows[last]}: `{rows.words(last)[0]}` equals a statistic of the rows above, and "
            "is kept as a reading; delete the row if it is none"
        )
    if kept := sorted(strangers.keys() - found):
        warnings.append(
            f"{table.path}, {listed('row', table.rows[kept].tolist())}: `{strangers[kept[0]]}` stands where other "
            "rows have a number, and is kept as a reading; delete the row if it is none"
        )
    return table.without(found, warnings)


def _run_above(readings: np.ndarray, index: int) -> np.ndarray:
    """The unbroken run of readings nearest above a row, of which it may be a subtotal."""
    run = np.zeros_like(readings)
    if (above := np.flatnonzero(readings[:index])).size:
        start = np.flatnonzero(~readings[: above[-1]]).max(initial=-1) + 1
        run[start : above[-1] + 1] = True
    return run


def _is_word(cell: Cell) -> bool:
    if not (isinstance(cell, str) and cell[:1].isalpha()):
        return False
    return not (is_missing(cell) or is_overload_word(cell))


class _Rows:
    """What marks a table's rows out, by their index."""

    def __init__(self, table: Table) -> None:
        self.table, self.columns = table, list(table.columns.values())

    def words(self, index: int) -> list[str]:
        return list(dict.fromkeys(str(cells[index]) for cells in self.columns if _is_word(cells[index])))

    @cached_property
    def named(self) -> dict[int, str]:
        """The rows with a statistic's name, alone or beside the name of a group that other rows have too."""
        found = {}
        for cells in self.columns:
            names = {cell for cell in set(cells) if _is_word(cell) and may_be_name(cell)}
            if not names:
                continue
            # A column of remarks or of modes may say "average" of a reading. A statistic's row lacks the first cell.
            for index, cell in enumerate(cells):
                if cell in names and (cells is self.columns[0] or self._begins_unlike_a_reading(index, cells)):
                    found[index] = str(cell)
        return {index: word for index, word in found.items() if not self._has_own_name(index, word)}

    def _begins_unlike_a_reading(self, index: int, labels: Sequence[Cell]) -> bool:
        before = self.columns[: next(i for i, cells in enumerate(self.columns) if cells is labels)]
        if before[0][index] == "":
            return True
        said = [cell for cell in labels[-_LONGEST_BLOCK:] if cell != ""]
        if not any(labels[: -len(said) or None]) and all(_is_word(cell) and may_be_name(cell) for cell in said):
            return True  # names beside the last rows, in a column that holds nothing else
        return len(before) == 1 and sum(map(is_number, self.columns[1])) > 1  # a group's name, then its counter

    def footer(self, found: set[int]) -> set[int]:
        """The last rows, from a statistic on, if each has a label where the readings have a number or a time."""
        first = self.columns[0]
        numbered = [i for i in range(len(first)) if is_number(first[i]) or is_clock(first[i])] if found else []
        last = range(numbered[-1] + 1, len(first)) if len(numbered) > 1 else range(0)
        return {index for index in last if any(start < index for start in found if start in last)}

    def ends_in_doubt(self) -> bool:
        """Whether the last row has a name of its own, and the numbers of a statistic."""
        first, last = self.columns[0], len(self.table) - 1
        own_name = _is_word(first[last]) and first.count(first[last]) == 1 and not re.search(r"\d", str(first[last]))
        return own_name and bool(self.statistic(last, np.arange(last + 1) < last))

    def heads_the_next(self, index: int) -> bool:
        """Whether the row holds names alone, directly above a row of their numbers."""
        adjacent = np.diff(self.table.rows[index : index + 2]).tolist() == [1]
        return adjacent and not any(is_number(cells[index]) for cells in self.columns)

    def _has_own_name(self, index: int, word: str) -> bool:
        others = (cells for cells in self.columns if _is_word(cells[index]) and cells[index] != word)
        return any(cells.count(cells[index]) == 1 and sum(map(_is_word, cells)) > len(cells) / 2 for cells in others)

    @cached_property
    def strangers(self) -> dict[int, str]:
        """The rows whose one word stands in a first column of numbers or times."""
        first = self.columns[0]
        words = {i: str(cell) for i, cell in enumerate(first) if _is_word(cell)}
        if not words or len(words) > _MOST_LABELS or len(self.columns) < 2:
            return {}
        if sum(is_number(cell) or is_clock(cell) for cell in first[: len(words) + 20]) < 2:
            return {}
        return {i: word for i, word in words.items() if self.words(i) == [word] and not re.search(r"\d", word)}

    @cached_property
    def _numbers(self) -> list[tuple[int, np.ndarray]]:
        found = []
        for place, (heading, cells) in enumerate(self.table.columns.items()):
            if any(map(is_number, cells[: 2 * _LONGEST_BLOCK])):
                with suppress(SettingsError):  # whoever needs the column will hear of it
                    found.append((place, self.table.numbers_and_problems(heading)[0]))
        return found

    def statistic(self, index: int, readings: np.ndarray) -> str:
        """ "spread" or "level" if the row's numbers are one statistic of the readings' columns, as far as printed."""
        fits, varies, unlike = np.ones(8, bool), False, False
        for place, values in self._numbers:
            x = values[readings & (np.abs(values) < 1e30)]
            if np.isfinite(values[index]) and x.size > 1:
                levels = x.mean(), np.median(x), x.min(), x.max()
                statistics = np.array([*levels, x.std(ddof=1), x.std(), x.std(ddof=1) / math.sqrt(x.size), x.sum()])
                fits &= np.abs(statistics - values[index]) <= _rounding(self.columns[place][index], values[index])
                if not fits.any():
                    return ""
                varies |= bool(np.ptp(x))
                unlike |= bool(values[index]) and not x.min() - np.ptp(x) <= values[index] <= x.max() + np.ptp(x)
        return "" if not varies else "spread" if unlike and fits[4:].any() else "level"

    def unnamed_block(self, found: set[int], *, labelled: bool) -> set[int]:
        """The last rows, if all are statistics of those above and something shows that this is no chance."""
        count, first = len(self.table), self.columns[0]
        suspects = range(max(count - _LONGEST_BLOCK, 3), count)
        for start in (index for index in suspects if index not in found):
            readings = np.arange(count) < start
            readings[list(found)] = False
            block = [index for index in range(start, count) if index not in found]
            if not self.statistic(block[-1], readings):
                continue
            kinds = [self.statistic(index, readings) for index in block]
            apart = self.table.rows[start] - self.table.rows[start - 1] > 1 and np.median(np.diff(self.table.rows)) == 1
            unnumbered = all(first[index] == "" for index in block) and "" not in first[:start]
            renamed = labelled and all(_is_word(first[i]) and first.count(first[i]) == 1 for i in block)
            out_of_series = renamed and _breaks_series(first[:start], [first[index] for index in block])
            # Coarse readings of one instrument often equal their own mean, least and greatest, and may equal a sum.
            marked = apart or len(self._numbers) > 1 or not any(is_number(first[index]) for index in block)
            if all(kinds) and (("spread" in kinds and marked) or (apart and (unnumbered or renamed)) or out_of_series):
                return set(block)
        return set()


def _breaks_series(labels: Sequence[Cell], later: Sequence[Cell]) -> bool:
    """Whether labels such as run1, run2 or A, B are followed by plain words."""

    def in_series(cell: Cell) -> bool:
        return bool(re.search(r"\d|^[A-Za-z]$|[-_ ][A-Za-z]$", str(cell)))

    return all(map(in_series, labels)) and not any(map(in_series, later))


def _rounding(cell: Cell, value: float) -> float:
    """Half a unit of the last digit that is printed, and a little more for a sum's own rounding."""
    mantissa, _, exponent = (cell if isinstance(cell, str) else f"{cell:.12g}").lower().strip("% ").partition("e")
    decimals = len(re.split("[.,]", mantissa)[-1]) if re.search("[.,]", mantissa) else 0
    return 0.51 * 10.0 ** min(int(exponent or 0) - decimals, 300) + 1e-9 * abs(value)
