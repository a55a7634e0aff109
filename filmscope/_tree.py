"""A result as plain data: what measurements make, and what the store writes and reads."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any, Protocol, TypeVar

import numpy as np

from filmscope.uncertainty import Quantity, Source

_Member = TypeVar("_Member")


class Rows(Protocol):
    """An array that may be too long for memory, and so is read a slice of its first axis at a time."""

    @property
    def shape(self) -> tuple[int, ...]: ...

    @property
    def dtype(self) -> np.dtype[Any]: ...

    def __getitem__(self, rows: slice, /) -> np.ndarray: ...


class LazyRows:
    """Rows of float32 that are worked out when they are sliced. NumPy takes them for an array."""

    dtype = np.dtype(np.float32)

    def __getitem__(self, rows: Any, /) -> np.ndarray:
        raise NotImplementedError

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> np.ndarray:
        return np.asarray(self[:], dtype)


@dataclass
class Variable:
    """An array with named axes. One that has the name of its only axis is that axis's coordinate."""

    values: Rows
    dims: tuple[str, ...]
    units: str = "1"
    attrs: dict[str, Any] = field(default_factory=dict)
    budget: tuple[Source, ...] = ()  # of a typical value

    def read(self) -> np.ndarray:
        """The whole of it, in memory."""
        return self.values[0 : self.values.shape[0]] if self.values.shape else np.asarray(self.values)


@dataclass
class Group:
    """Named variables, quantities and groups. A quantity's budget is stored under `budget/<its name>`."""

    members: dict[str, Variable | Quantity | Group] = field(default_factory=dict)
    attrs: dict[str, Any] = field(default_factory=dict)

    def __contains__(self, name: str) -> bool:
        return name in self.members

    def _of(self, kind: type[_Member]) -> dict[str, _Member]:
        return {name: member for name, member in self.members.items() if isinstance(member, kind)}

    @property
    def variables(self) -> dict[str, Variable]:
        return self._of(Variable)

    @property
    def quantities(self) -> dict[str, Quantity]:
        return self._of(Quantity)

    @property
    def groups(self) -> dict[str, Group]:
        return self._of(Group)
