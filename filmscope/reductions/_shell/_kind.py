"""What a kind's module is made of, and how kinds are found."""

import ast
import pkgutil
from collections.abc import Mapping
from dataclasses import MISSING, dataclass, field
from difflib import get_close_matches
from importlib import import_module
from pathlib import Path
from types import ModuleType
from typing import Any, Literal

import numpy as np

from filmscope import reductions
from filmscope._errors import SettingsError
from filmscope._tree import Group
from filmscope.reductions._constants import ZERO_C
from filmscope.reductions._shell._points import Points
from filmscope.uncertainty import Quantity

Columns = Mapping[str, Quantity | np.ndarray]


@dataclass(frozen=True)
class Number:
    meaning: str
    units: str
    limits: dict[str, float]
    shape: Literal["points", "one", "list"]
    gaps: bool


def number(
    meaning: str,
    units: str = "",
    *,
    default: Any = MISSING,
    above: float | None = None,
    at_least: float | None = None,
    below: float | None = None,
    at_most: float | None = None,
    shape: Literal["points", "one", "list"] = "points",
    gaps: bool = False,
) -> Any:
    """A field that arrives as an `Input`, with the uncertainty that `u_<name>` gives.

    The limits are those of the possible. `shape` is "points" for a constant, a list or a column; "one" for a
    constant; "list" for a list of its own length. With `gaps`, an empty cell is NaN and does not refuse its row.
    """
    limits = {"above": above, "at least": at_least, "below": below, "at most": at_most}
    spec = Number(meaning, units, {word: limit for word, limit in limits.items() if limit is not None}, shape, gaps)
    return field(default=default, metadata={"number": spec, "meaning": meaning})


def celsius(meaning: str, **more: Any) -> Any:
    """A temperature. The upper limit catches kelvin."""
    return number(f"{meaning}, in Celsius and not kelvin", "degC", above=-ZERO_C, below=200, **more)


def text(meaning: str, *, default: Any = MISSING) -> Any:
    """A field that arrives as an array of words, one a point, from a constant, a list or a column."""
    return field(default=default, metadata={"text": True, "meaning": meaning})


def option(meaning: str, *, default: Any = MISSING) -> Any:
    """A field of the TOML alone, checked against its annotation. A `Path` starts from the file's folder."""
    return field(default=default, metadata={"meaning": meaning})


def section(meaning: str, model: type["Given"], *, default: Any = MISSING) -> Any:
    """A TOML table with inputs, points and `readings` of its own."""
    return field(default=default, metadata={"section": model, "meaning": meaning})


@dataclass(kw_only=True)
class Given:
    """The base of a kind's `Inputs`."""

    points: Points

    @classmethod
    def headings(cls, typed: Mapping[str, Any]) -> list[str]:
        """Names that the readings may have, beyond the fields'. By default, those that `columns` lists."""
        named = typed["columns"] if isinstance(typed.get("columns"), list) else []
        return [name for name in named if isinstance(name, str)]


@dataclass
class Reduced:
    """A kind's results. Names carry no units: a `Quantity` knows its own."""

    table: Columns = field(default_factory=dict)
    per_point: bool = True  # the table has a row for each of the points, and not rows of its own
    summary: Mapping[str, Quantity | str] = field(default_factory=dict)  # of all the points together
    more_tables: Mapping[str, Columns] = field(default_factory=dict)
    details: Group = field(default_factory=Group)  # stored, and not shown
    warnings: list[str] = field(default_factory=list)

    def quantity(self, name: str) -> Quantity:
        """A column of the table, or else a value of the summary, that is known to have an uncertainty."""
        found = self.table[name] if name in self.table else self.summary[name]
        assert isinstance(found, Quantity)
        return found


def kind_names() -> list[str]:
    modules = pkgutil.iter_modules(reductions.__path__)
    return sorted(module.name.replace("_", "-") for module in modules if not module.name.startswith("_"))


def describe_kind(name: str) -> str:
    """The first line of its docstring, read without importing its libraries."""
    source = Path(reductions.__file__).with_name(f"{name.replace('-', '_')}.py").read_text(encoding="utf-8")
    return (ast.get_docstring(ast.parse(source)) or "").partition("\n")[0]


def load_kind(name: str) -> ModuleType:
    names, wanted = kind_names(), name.lower().replace("_", "-")
    if wanted not in names:
        near = get_close_matches(wanted, names, n=1)
        advice = f"did you mean {near[0]}?" if near else f"the kinds are {', '.join(names)}"
        raise SettingsError(f"unknown kind {name}; {advice}")
    return import_module(f"{reductions.__name__}.{wanted.replace('-', '_')}")


def kind_name(kind: ModuleType) -> str:
    return kind.__name__.rpartition(".")[2].replace("_", "-")


def example_files(kind: ModuleType) -> dict[str, str]:
    """By name: the commented input, then any tables that it names."""
    name = kind_name(kind)
    heading = f"# An example with made-up numbers. Run it with: filmscope reduce {name} {name}.toml -o results\n"
    return {f"{name}.toml": heading + kind.EXAMPLE, **getattr(kind, "example_tables", dict)()}
