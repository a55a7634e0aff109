"""A run as the user sees it: a bar on a terminal or plain lines in a log, then the results."""

import sys
import time
from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path

from filmscope._errors import SettingsError
from filmscope.batch import REPLACED, Job, Outcome, Progress, Run, Work
from filmscope.cli._exit import Exit
from filmscope.cli._stopping import STOPPED_TEXT, Stopper
from filmscope.cli._text import film_lines, not_given
from filmscope.store import SUMMARY_NAME, Result, read_tree

_LOG_INTERVAL_S = 30
_FEW = 5


class Notes:
    """Prints what the search for work has to say, and keeps it for `status`."""

    def __init__(self) -> None:
        self.said: list[str] = []

    def __call__(self, text: str) -> None:
        self.said.append(text)
        print(f"note: {text}", file=sys.stderr)


@contextmanager
def on_screen(call: Run, recordings: int, stopper: Stopper) -> Iterator[dict[str, Result]]:
    """Gives the scalars of the recordings that get done. Of many, those done earlier are left unread."""
    call.progress = screen = _Bars(recordings) if sys.stderr.isatty() else _Log(recordings)
    stopper.control(call.stop)
    stopper.on_exit = screen.close
    screen.open()
    try:
        yield screen.results
    finally:
        screen.close()


def finish(outcomes: Sequence[Outcome], results: Mapping[str, Result], output: Path) -> Exit:
    for name in (outcome.name for outcome in outcomes if outcome.name in results):
        print(name, *film_lines(results[name], brief=len(results) > _FEW), sep="\n")
    if names := not_given(results.values()):
        print(f"No uncertainty was given for {', '.join(names)}, so U is too small.")
    counts = Counter(
        "done earlier" if each.reused else "analysed again" if each.reanalysed else each.status for each in outcomes
    )
    tally = ", ".join(f"{count} {status}" for status, count in sorted(counts.items())) or "Nothing to do in this shard"
    print(f"{tally}.{' Values are ± U, at 95 % coverage.' * bool(results)} Summary: {output / SUMMARY_NAME}")
    if counts["stopped"]:
        print(STOPPED_TEXT, file=sys.stderr)
    return exit_status(outcomes)


def reason_lines(works: Sequence[Work]) -> Iterator[str]:
    """Why results that exist are out of date: a line for each reason."""
    names = defaultdict(list)
    for work in (work for work in works if work.why):
        names["To measure again" if work.stage == "measure" else "To analyse again", work.why].append(work.job.name)
    for (what, why), about in names.items():
        yield f"{what}, since {why}: {', '.join(about[:_FEW])}" + f" and {len(about) - _FEW} more" * (len(about) > _FEW)


def exit_status(outcomes: Sequence[Outcome]) -> Exit:
    statuses = {outcome.status for outcome in outcomes}
    if "stopped" in statuses:
        return Exit.STOPPED
    if "failed" not in statuses:
        return Exit.DONE
    return Exit.WRONG_CALL if all(isinstance(outcome.error, SettingsError) for outcome in outcomes) else Exit.FAILED


class _Screen(Progress):
    """Keeps the results, and tells of a failure when it happens."""

    def __init__(self, recordings: int) -> None:
        self.recordings = recordings
        self.results: dict[str, Result] = {}

    def open(self) -> None:
        pass

    def close(self) -> None:
        pass

    def say(self, line: str) -> None:
        print(line, file=sys.stderr)

    def planned(self, works: Sequence[Work]) -> None:
        for line in reason_lines(works):
            self.say(line)
        for work in [work for work in works if work.changed and work.stage == "measure"][:1]:
            self.say(f"Where a recording's content differs, its earlier result is kept in {work.job.output / REPLACED}")

    def compiling(self) -> None:
        self.say("Compiling the kernels for this machine. Later runs do not wait for this.")

    def ended(self, job: Job, outcome: Outcome, scalars: Result | None) -> None:
        if outcome.error:
            self.say(f"error: {outcome.error}")
        elif scalars is not None:
            self.results[job.name] = scalars
        elif self.recordings <= _FEW:
            self.results[job.name] = Result(read_tree(job.result_path, scalars_only=True))


class _Log(_Screen):
    def __init__(self, recordings: int) -> None:
        super().__init__(recordings)
        self._ended = 0
        self._total: dict[str, int] = {}
        self._measured: Counter[str] = Counter()
        self._last_line = time.monotonic()

    def surveyed(self, job: Job, frames: int, resumed: int) -> None:
        self._total[job.name], self._measured[job.name] = frames, resumed
        if resumed:
            self.say(f"{job.name}: resuming, with {resumed} of {frames} frames measured")

    def measured(self, job: Job, frames: int) -> None:
        self._measured[job.name] += frames
        if time.monotonic() - self._last_line > _LOG_INTERVAL_S and job.name in self._total:
            self._last_line = time.monotonic()
            self.say(f"{job.name}: {self._measured[job.name]} of {self._total[job.name]} frames")

    def ended(self, job: Job, outcome: Outcome, scalars: Result | None) -> None:
        super().ended(job, outcome, scalars)
        self._ended += 1
        if scalars is not None:
            frames = scalars.attrs["frames"]
            what = "analysed again" if outcome.reanalysed else f"{frames} frame{'s' * (frames != 1)} measured"
            self.say(f"[{self._ended}/{self.recordings}] {job.name}: {what}")


class _Bars(_Screen):
    def __init__(self, recordings: int) -> None:
        from rich import progress
        from rich.console import Console

        super().__init__(recordings)
        self._bars = progress.Progress(
            progress.TextColumn("{task.description}", markup=False),
            progress.BarColumn(),
            progress.MofNCompleteColumn(),
            progress.TimeRemainingColumn(),
            console=Console(stderr=True),
            transient=True,
        )
        self._overall = self._bars.add_task("recordings", total=recordings)
        self._rows: dict[str, progress.TaskID] = {}

    def open(self) -> None:
        self._bars.start()

    def close(self) -> None:
        self._bars.stop()

    def say(self, line: str) -> None:
        self._bars.console.out(line, highlight=False)

    def surveyed(self, job: Job, frames: int, resumed: int) -> None:
        self._rows[job.name] = self._bars.add_task(job.name, total=frames, completed=resumed)

    def measured(self, job: Job, frames: int) -> None:
        if job.name in self._rows:
            self._bars.advance(self._rows[job.name], frames)

    def ended(self, job: Job, outcome: Outcome, scalars: Result | None) -> None:
        super().ended(job, outcome, scalars)
        if job.name in self._rows:
            self._bars.remove_task(self._rows.pop(job.name))
        self._bars.advance(self._overall)
