"""`--dry-run`: what a run would do, and what would go wrong."""

import sys
from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence

from filmscope._errors import SettingsError
from filmscope.batch import Checked, Job, check_jobs
from filmscope.cli._exit import Exit
from filmscope.cli._text import columns


def print_dry_run(jobs: Sequence[Job], is_done: Callable[[Job], bool]) -> Exit:
    """List the jobs. The status is 2 if any setting is wrong, or else 1 if any recording cannot be read."""
    checked = check_jobs(jobs)
    states = [_state(item, is_done) for item in checked]
    rows = [
        (item.job.name, item.format or "-", str(item.frames or "-"), _rate(item), _size(item.job.size), state)
        for item, state in zip(checked, states, strict=True)
    ]
    print(*columns([("recording", "format", "frames", "frames/s", "size", "state"), *rows]), sep="\n", flush=True)
    _tell("warning", ((item.job, warning) for item in checked for warning in item.warnings))
    _tell("error", ((item.job, str(problem)) for item in checked for problem in item.problems))
    left = sum(item.job.size for item, state in zip(checked, states, strict=True) if state == "to do")
    tally = [f"{states.count('to do')} to do ({_size(left)})"]
    tally += [f"{states.count(state)} {state}" for state in sorted(set(states) - {"to do"})]
    print(f"{', '.join(tally)}. This was a dry run: nothing was written.")
    return Exit.WRONG_CALL if "wrongly set" in states else Exit.FAILED if "unreadable" in states else Exit.DONE


def _state(item: Checked, is_done: Callable[[Job], bool]) -> str:
    if item.problems:
        return "wrongly set" if any(isinstance(problem, SettingsError) for problem in item.problems) else "unreadable"
    return "done already" if is_done(item.job) else "to do"


def _tell(kind: str, messages: Iterable[tuple[Job, str]]) -> None:
    """Each message once, with every recording that it is about."""
    names = defaultdict(list)
    for job, message in messages:
        names[message.removeprefix(f"{job.source}: ")].append(job.name)
    for message, about in names.items():
        print(f"{kind}: {', '.join(about)}: {message}", file=sys.stderr)


def _rate(item: Checked) -> str:
    return f"{item.fps:g} ({item.fps_source})" if item.fps else "-"


def _size(size: float) -> str:
    for unit in ("B", "kB", "MB", "GB"):
        if size < 999.5:
            return f"{size:.3g} {unit}"
        size /= 1000
    return f"{size:.1f} TB"
