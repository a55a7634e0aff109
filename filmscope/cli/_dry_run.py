"""`--dry-run`: what a run would do, and what would go wrong."""

import sys
from collections import defaultdict
from collections.abc import Iterable, Sequence

from filmscope._errors import FilmscopeError, SettingsError
from filmscope.batch import Checked, Job, Work
from filmscope.cli._exit import Exit
from filmscope.cli._running import reason_lines
from filmscope.cli._text import columns

_STATES = {"measure": "to measure", "analyse": "to analyse again", None: "done already"}
_CLOSING = "This was a dry run: nothing was written."


def print_dry_run(checked: Sequence[Checked]) -> Exit:
    """List the jobs. The status is 2 if any setting is wrong, or else 1 if any recording cannot be read."""
    states = list(map(_state, checked))
    rows = [
        (item.job.name, item.format or "-", str(item.frames or "-"), *_scales(item), _size(item.job.size), state)
        for item, state in zip(checked, states, strict=True)
    ]
    print(*columns([("recording", "format", "frames", "frames/s", "px/mm", "size", "state"), *rows]), sep="\n")
    print(*(f"{line}\n" for line in reason_lines([item.work for item in checked if item.work])), sep="", end="")
    _tell("warning", ((item.job, warning) for item in checked for warning in item.warnings))
    _tell("error", ((item.job, str(problem)) for item in checked for problem in item.problems))
    left = _size(sum(item.job.size for item, state in zip(checked, states, strict=True) if state == "to measure"))
    tally = [f"{states.count(state)} {state}" + f" ({left})" * (state == "to measure") for state in sorted(set(states))]
    print(f"{', '.join(tally) or 'Nothing to do in this shard'}. {_CLOSING}")
    return Exit.WRONG_CALL if "wrongly set" in states else Exit.FAILED if "unreadable" in states else Exit.DONE


def print_reanalysis(works: Sequence[Work], errors: Sequence[FilmscopeError]) -> Exit:
    for line in reason_lines(works):
        print(line)
    for error in errors:
        print(f"error: {error}", file=sys.stderr)
    stale = sum(work.stage is not None for work in works)
    print(f"{stale} to analyse again, {len(works) - stale} done already. {_CLOSING}")
    return Exit.FAILED if errors else Exit.DONE


def _state(item: Checked) -> str:
    if item.work:
        return _STATES[item.work.stage]
    return "wrongly set" if any(isinstance(problem, SettingsError) for problem in item.problems) else "unreadable"


def _tell(kind: str, messages: Iterable[tuple[Job, str]]) -> None:
    """Each message once, with every recording that it is about."""
    names = defaultdict(list)
    for job, message in messages:
        names[message.removeprefix(f"{job.source}: ")].append(job.name)
    for message, about in names.items():
        print(f"{kind}: {', '.join(about)}: {message}", file=sys.stderr)


def _scales(item: Checked) -> list[str]:
    """Of time and of length, each with where it comes from."""
    given = (item.fps, item.fps_source), (item.px_per_mm, item.job.scale_origin)
    return [f"{value:g} ({origin})" if value else "-" for value, origin in given]


def _size(size: float) -> str:
    for unit in ("B", "kB", "MB", "GB"):
        if size < 999.5:
            return f"{size:.3g} {unit}"
        size /= 1000
    return f"{size:.1f} TB"
