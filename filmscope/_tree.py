"""A result as plain data: what measurements make, and what the store writes and reads."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any, Protocol

import numpy as np

from filmscope.uncertainty import Quantity, Source


class Rows(Protocol):
    """An array that may be too long for memory, and so is read a slice of its first axis at a time."""

    @property
    def shape(self) -> tuple[int, ...]: ...

    @property
    def dtype(self) -> np.dtype[Any]: ...

    def __getitem__(self, rows: slice, /) -> np.ndarray: ...


@dataclass
class Variable:
    """An array with named axes. One that has the name of its only axis is that axis's coordinate."""

    values: Rows
    dims: tuple[str, ...]
    units: str = "1"
    attrs: dict[str, Any] = field(default_factory=dict)
    budget: tuple[Source, ...] = ()  # of a typical value


@dataclass
class Group:
    """Named variables, quantities and groups. A quantity's budget is stored under `budget/<its name>`."""

    members: dict[str, Variable | Quantity | Group] = field(default_factory=dict)
    attrs: dict[str, Any] = field(default_factory=dict)
