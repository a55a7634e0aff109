"""`filmscope status`."""

from __future__ import annotations

from collections import Counter
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

if TYPE_CHECKING:
    from filmscope.store import Campaign

_SHOWN_PENDING = 10


def status(output: Annotated[Path, typer.Argument(metavar="OUT", readable=False, help="The results' folder.")]) -> None:
    """Show what is done, failed and pending, and the time left. Safe while jobs run."""
    from filmscope.batch import check_output, read_campaign, seconds_left

    check_output(output)
    campaign = read_campaign(output)
    print(tally(campaign))
    for entry in campaign.recordings:
        if entry.status in ("failed", "damaged"):
            print(f"{entry.status}: {entry.name}: {entry.reason}")
    for name, reduction in campaign.reductions.items():
        if reduction.attrs["status"] == "damaged":
            print(f"damaged: reduction {name}: {reduction.attrs['reason']}")
    pending = [entry for entry in campaign.recordings if entry.status == "pending"]
    for entry in pending[:_SHOWN_PENDING]:
        print(f"pending: {entry.name}: {entry.reason}")
    if len(pending) > _SHOWN_PENDING:
        print(f"pending: and {len(pending) - _SHOWN_PENDING} more")
    if pending:
        left = seconds_left(output, [entry.name for entry in pending])
        if left is None:
            print("Time left: unknown until a recording has been measured.")
        else:
            print(f"Time left: about {_duration(left)} of running, at the pace so far.")
        print("If no job is running, the same run command does what is missing.")


def tally(campaign: Campaign) -> str:
    counts = Counter(entry.status for entry in campaign.recordings)
    line = f"{_count(counts.total(), 'recording')}: {counts['done']} done, {counts['failed']} failed"
    line += f", {counts['damaged']} damaged" * bool(counts["damaged"]) + f", {counts['pending']} pending"
    return line + f"; {_count(len(campaign.reductions), 'reduction')}" * bool(campaign.reductions)


def _count(number: int, noun: str) -> str:
    return f"{number} {noun}{'s' * (number != 1)}"


def _duration(seconds: float) -> str:
    if seconds < 100:
        return f"{max(seconds, 1):.0f} s"
    return f"{seconds / 60:.0f} min" if seconds < 6000 else f"{seconds / 3600:.1f} h"
