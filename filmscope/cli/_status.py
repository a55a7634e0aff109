"""`filmscope status`."""

from __future__ import annotations

from collections import Counter, defaultdict
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

if TYPE_CHECKING:
    from filmscope.store import Campaign, Stage

_SHOWN_PENDING = 10
_SHOWN_NAMES = 5
_STAGES: dict[Stage, str] = {"measure": "to measure", "analyse": "to analyse again"}


def status(output: Annotated[Path, typer.Argument(metavar="OUT", readable=False, help="The results' folder.")]) -> None:
    """Show what is done, failed and pending, and the time left. Safe while jobs run."""
    from filmscope.store import check_output, ledger, read_campaign, seconds_left

    check_output(output)
    campaign = read_campaign(output)
    print(tally(campaign))
    for entry in campaign.recordings:
        if entry.status in ("failed", "damaged"):
            print(f"{entry.status}: {entry.name}: {entry.reason}")
    for name, reduction in campaign.reductions.items():
        if reduction.attrs["status"] == "damaged":
            print(f"damaged: reduction {name}: {reduction.attrs['reason']}")
    for line in [*_result_notes(campaign), *ledger.notes(output)]:
        print(f"note: {line}")
    pending = [entry for entry in campaign.recordings if entry.status == "pending"]
    for entry in pending[:_SHOWN_PENDING]:
        print(f"pending: {entry.name}: {_STAGES[entry.stage or 'measure']}: {entry.reason}")
    if len(pending) > _SHOWN_PENDING:
        print(f"pending: and {len(pending) - _SHOWN_PENDING} more")
    if pending:
        left = seconds_left(output, pending)
        if left is None:
            print("Time left: unknown until one of them is done.")
        else:
            print(f"Time left: about {_duration(left)} of running, at the pace so far.")
        print("If no job is running, the same command does what is missing.")


def tally(campaign: Campaign) -> str:
    counts = Counter(entry.status for entry in campaign.recordings)
    line = f"{_count(counts.total(), 'recording')}: {counts['done']} done, {counts['failed']} failed"
    line += f", {counts['damaged']} damaged" * bool(counts["damaged"]) + f", {counts['pending']} pending"
    stages = Counter(entry.stage for entry in campaign.recordings if entry.status == "pending")
    if stages:
        line += f" ({', '.join(f'{stages[stage]} {words}' for stage, words in _STAGES.items() if stage in stages)})"
    return line + f"; {_count(len(campaign.reductions), 'reduction')}" * bool(campaign.reductions)


def _result_notes(campaign: Campaign) -> list[str]:
    """Each note once, with the recordings that it is about."""
    about = defaultdict(list)
    for entry in (entry for entry in campaign.recordings if entry.status == "done"):
        for note in entry.notes:
            about[note].append(entry.name)
    more = {
        note: f" and {len(names) - _SHOWN_NAMES} more" * (len(names) > _SHOWN_NAMES) for note, names in about.items()
    }
    return [f"{', '.join(names[:_SHOWN_NAMES])}{more[note]}: {note}" for note, names in about.items()]


def _count(number: int, noun: str) -> str:
    return f"{number} {noun}{'s' * (number != 1)}"


def _duration(seconds: float) -> str:
    if seconds < 100:
        return f"{max(seconds, 1):.0f} s"
    return f"{seconds / 60:.0f} min" if seconds < 6000 else f"{seconds / 3600:.1f} h"
