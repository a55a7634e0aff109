"""A result as Python users see it, whether it was just measured or read from a file."""

from __future__ import annotations

import os
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from filmscope._errors import SettingsError
from filmscope._tree import Group, Variable
from filmscope.store._layout import QUANTITY_NUMBERS, quantity_dims, to_json
from filmscope.store._read import read_tree
from filmscope.uncertainty import Quantity, Source

if TYPE_CHECKING:
    import xarray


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
        return self._group.quantities

    @property
    def units(self) -> dict[str, str]:
        """The units of each array and quantity; "1" for a pure number."""
        return {name: member.units for name, member in self._group.members.items() if not isinstance(member, Group)}

    @property
    def budget(self) -> dict[str, tuple[Source, ...]]:
        """The sources of uncertainty of each member that has any. An array's are those of a typical value."""
        members = self._group.members.items()
        return {name: member.budget for name, member in members if not isinstance(member, Group) and member.budget}

    def to_xarray(self) -> xarray.Dataset:
        """This group's arrays and quantities, read into memory, without its inner groups. It needs xarray."""
        try:
            import xarray
        except ImportError:
            raise ImportError("to_xarray needs xarray, which filmscope does not install: pip install xarray") from None
        variables = self._group.variables
        data = {name: (each.dims, self[name], {"units": each.units, **each.attrs}) for name, each in variables.items()}
        for name, quantity in self.quantities.items():
            attrs = {key: getattr(quantity, key) for key in ("units", *QUANTITY_NUMBERS, "reason")}
            data[name] = (quantity_dims(self._group, name), quantity.value, attrs)
        return xarray.Dataset(data, attrs=_plain_attrs(self.attrs))

    def __getitem__(self, name: str) -> Any:
        if name not in self._group.members:
            raise KeyError(f"no {name!r} here; there is {', '.join(self) or 'nothing'}")
        member = self._group.members[name]
        if isinstance(member, Group):
            return Members(member)
        if not isinstance(member, Variable):
            return member
        if name not in self._loaded:
            self._loaded[name] = member.read()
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
    """One recording's result, from `measure`, `analyse` or `open_result`. `result.films["bottom"]` is one wall's film.

    A film has the members below, by attribute or by key. The manual's page on the result file lists the others.
    An array is read when it is first used. A film has `attrs`, `quantities`, `units` and `budget`, as the result has.

    Attributes:
        time: (time,), in s.
        x: (x,), the place along the wall in mm, or round a ring in degrees.
        thickness, u_thickness: (time, x), in mm: each sample and its standard uncertainty. NaN where not measured.
        flag: (time, x), why a sample is doubtful or missing. 0 is a good sample.
        mean_thickness: a `Quantity`, in mm.
        wave_speed, ripple_speed: each a `Quantity`, in m/s, positive toward higher pixel numbers.
    """

    @property
    def warnings(self) -> list[str]:
        """What to know before trusting the numbers."""
        return list(self.attrs.get("warnings", []))

    def to_xarray(self, side: str | None = None) -> xarray.Dataset:
        """One film, with the recording's attributes. `side` is needed where there are two. It needs xarray."""
        films = self._group.groups.get("films", Group())
        if not films.groups or films.variables:  # a reduction or a campaign
            return super().to_xarray()
        if side not in films.groups and (side or len(films.groups) > 1):
            raise SettingsError(f"to_xarray needs one of this result's sides: {', '.join(films.groups)}")
        side = side or next(iter(films.groups))
        return Members(films.groups[side]).to_xarray().assign_attrs(_plain_attrs(self.attrs), side=side)

    def __repr__(self) -> str:
        return f"<Result of {self.attrs.get('input')}: films {', '.join(self.get('films', ()))}>"


def _plain_attrs(attrs: Mapping[str, Any]) -> dict[str, Any]:
    """As a file holds them, so that the dataset can be saved."""
    return {name: to_json(value) if isinstance(value, Mapping) else value for name, value in attrs.items()}


def open_result(path: str | os.PathLike[str]) -> Result:
    """Read a result file. Arrays are read on demand, and nothing needs closing."""
    return Result(read_tree(Path(path)))
