"""A run as the user sees it: a bar on a terminal or plain lines in a log, then the results."""

import sys
import threading
import time
from collections import Counter
from collections.abc import Mapping, Sequence
from pathlib import Path

from filmscope._errors import SettingsError
from filmscope.batch import Job, Outcome, Progress, Scheduler, run_jobs
from filmscope.cli._exit import Exit
from filmscope.cli._stopping import STOPPED_TEXT, Stopper
from filmscope.cli._text import film_lines
from filmscope.store import SUMMARY_NAME, Result, read_tree

_LOG_INTERVAL_S = 30
_FEW = 5


def run_on_screen(
    jobs: Sequence[Job],
    output: Path,
    scheduler: Scheduler,
    stopper: Stopper,
    chunk_frames: int | None = None,
    campaign: Sequence[Job] | None = None,
) -> tuple[list[Outcome], dict[str, Result]]:
    """Every job's outcome, and the scalars of those that are done. Of many, those done earlier are left unread."""
    screen = _Bars(len(jobs)) if sys.stderr.isatty() else _Log(len(jobs))
    stopper.control(scheduler.stop)
    stopper.on_exit = screen.close
    screen.open()
    try:
        outcomes = run_jobs(jobs, output, scheduler, screen, chunk_frames, campaign=campaign)
    finally:
        screen.close()
    for outcome in outcomes if len(outcomes) <= _FEW else ():
        if outcome.reused and outcome.path:
            screen.results[outcome.name] = Result(read_tree(outcome.path, scalars_only=True))
    return outcomes, screen.results


def print_results(outcomes: Sequence[Outcome], results: Mapping[str, Result], output: Path) -> None:
    for name in (outcome.name for outcome in outcomes if outcome.name in results):
        print(name, *film_lines(results[name], brief=len(results) > _FEW), sep="\n")
    counts = Counter("done earlier" if outcome.reused else outcome.status for outcome in outcomes)
    tally = ", ".join(f"{count} {status}" for status, count in sorted(counts.items())) or "Nothing to do in this shard"
    print(f"{tally}.{' Values are ± U, at 95 % coverage.' * bool(results)} Summary: {output / SUMMARY_NAME}")
    if counts["stopped"]:
        print(STOPPED_TEXT, file=sys.stderr)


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
        self.lock = threading.RLock()

    def open(self) -> None:
        pass

    def close(self) -> None:
        pass

    def say(self, line: str) -> None:
        with self.lock:
            print(line, file=sys.stderr)

    def ended(self, job: Job, outcome: Outcome, scalars: Result | None) -> None:
        if outcome.error:
            self.say(f"error: {outcome.error}")
        elif scalars is not None:
            self.results[job.name] = scalars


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
        with self.lock:
            self._measured[job.name] += frames
            if time.monotonic() - self._last_line > _LOG_INTERVAL_S:
                self._last_line = time.monotonic()
                self.say(f"{job.name}: {self._measured[job.name]} of {self._total[job.name]} frames")

    def ended(self, job: Job, outcome: Outcome, scalars: Result | None) -> None:
        with self.lock:
            super().ended(job, outcome, scalars)
            self._ended += 1
            if scalars is not None:
                frames = self._total[job.name]
                self.say(f"[{self._ended}/{self.recordings}] {job.name}: {frames} frame{'s' * (frames != 1)} measured")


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
        self._bars.advance(self._rows[job.name], frames)

    def ended(self, job: Job, outcome: Outcome, scalars: Result | None) -> None:
        super().ended(job, outcome, scalars)
        if job.name in self._rows:
            self._bars.remove_task(self._rows.pop(job.name))
        self._bars.advance(self._overall)
