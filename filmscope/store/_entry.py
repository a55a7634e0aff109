"""A campaign as plain data: what summary.csv, campaign.h5, `status` and the report are all made from."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal

from filmscope._tree import Group
from filmscope.uncertainty import Quantity

Status = Literal["done", "failed", "damaged", "pending"]
Stage = Literal["measure", "analyse"]  # from the frames, or from the trace that a result holds


@dataclass(frozen=True)
class Entry:
    """One recording. Only one that is done has films; any other has a reason."""

    name: str  # its result's path below the output folder, without ".h5"
    status: Status
    reason: str = ""
    conditions: dict[str, Any] = field(default_factory=dict)
    input: str = ""
    frames: int | None = None
    fps: float | None = None
    fps_source: str = ""
    warnings: Sequence[str] = ()
    films: dict[str, dict[str, Quantity]] = field(default_factory=dict)  # side, then name; with budgets
    measured: dict[str, float] = field(default_factory=dict)  # by side, the share of samples that are not NaN
    notes: Sequence[str] = ()  # on a result's age: its settings differ from the rest's, or its input has gone
    stage: Stage | None = None  # what is left to do, unless it is done
    earlier: "Entry | None" = None  # unless it is done: a whole result of this recording, made with other settings

    @property
    def result(self) -> str:
        """The result file, relative to the output folder; empty unless done."""
        return f"{self.name}.h5" if self.status == "done" else ""


@dataclass(frozen=True)
class Campaign:
    """An output folder, sorted by name. A reduction's `status` attribute is "done", or "damaged" with a `reason`."""

    recordings: list[Entry]
    reductions: dict[str, Group] = field(default_factory=dict)


def condition_names(entries: Iterable[Entry]) -> list[str]:
    return list({name: None for entry in entries for name in entry.conditions})


def free_names(names: Iterable[str], taken: Iterable[str]) -> list[str]:
    """Conditions are named by users, and must not pass for one of our columns, or each other, in any letter case."""
    used, free = {name.casefold() for name in taken}, []
    for name in names:
        while name.casefold() in used:
            name = f"condition_{name}"
        used.add(name.casefold())
        free.append(name)
    return free
