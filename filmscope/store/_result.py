"""A result as Python users see it, whether it was just measured or read from a file."""

from __future__ import annotations

import os
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from filmscope._tree import Group, Variable
from filmscope.store._read import read_tree
from filmscope.uncertainty import Quantity, Source


class Members(Mapping[str, Any]):
    """A group's arrays, quantities and inner groups, by key or by attribute. An array is read when first asked for."""

    def __init__(self, group: Group) -> None:
        self._group = group
        self._loaded: dict[str, np.ndarray] = {}

    @property
    def attrs(self) -> dict[str, Any]:
        """The group's attributes."""
        return self._group.attrs

    @property
    def quantities(self) -> dict[str, Quantity]:
        """The members that are values with an uncertainty. No array is read."""
        return {name: member for name, member in self._group.members.items() if isinstance(member, Quantity)}

    @property
    def budget(self) -> dict[str, tuple[Source, ...]]:
        """The sources of uncertainty of each member that has any. An array's are those of a typical value."""
        members = self._group.members.items()
        return {name: member.budget for name, member in members if not isinstance(member, Group) and member.budget}

    def __getitem__(self, name: str) -> Any:
        if name not in self._group.members:
            raise KeyError(f"no {name!r} here; there is {', '.join(self) or 'nothing'}")
        member = self._group.members[name]
        if isinstance(member, Group):
            return Members(member)
        if not isinstance(member, Variable):
            return member
        if name not in self._loaded:
            values = member.values
            self._loaded[name] = values[0 : values.shape[0]] if values.shape else np.asarray(values)
        return self._loaded[name]

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_"):  # copy and pickle ask before __init__ has run
            raise AttributeError(name)
        try:
            return self[name]
        except KeyError as error:
            raise AttributeError(*error.args) from None

    def __contains__(self, name: object) -> bool:
        return name in self._group.members

    def __iter__(self) -> Iterator[str]:
        return iter(self._group.members)

    def __len__(self) -> int:
        return len(self._group.members)

    def __dir__(self) -> list[str]:
        return [*super().__dir__(), *self]

    def __repr__(self) -> str:
        return f"<{', '.join(self)}>"


class Result(Members):
    """One recording's result: `result.films["bottom"].thickness`, `.mean_thickness`, `.wave_speed` and so on."""

    @property
    def warnings(self) -> list[str]:
        """What to know before trusting the numbers."""
        return list(self.attrs.get("warnings", []))

    def __repr__(self) -> str:
        return f"<Result of {self.attrs.get('input')}: films {', '.join(self.get('films', ()))}>"


def open_result(path: str | os.PathLike[str]) -> Result:
    """Read a result file. Arrays are read on demand, and nothing needs closing."""
    return Result(read_tree(Path(path)))
