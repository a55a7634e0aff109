"""The report's files: which pages there are, which are out of date, and drawing those."""

import hashlib
import multiprocessing
import os
import signal
import threading
from collections.abc import Callable, Generator, Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor
from concurrent.futures.process import BrokenProcessPool
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cache, partial
from pathlib import Path
from typing import Any
from urllib.parse import quote

from filmscope._cores import available_cores
from filmscope._errors import ResultError, SettingsError
from filmscope._tree import Group
from filmscope._version import VERSION
from filmscope.report import _pages
from filmscope.report._doubts import Verdict, judge, worst_first
from filmscope.store import (
    REDUCTIONS,
    Campaign,
    Entry,
    check_output,
    prepare_output,
    read_campaign,
    replacing,
    short_hash,
    stamp,
)

_MARK = b"<!DOCTYPE html>\n<!-- filmscope report "  # then the page's key: it is all that says a page is up to date
_RECORDINGS = "recordings"
_PAGES_A_PROCESS = 4  # fewer would not repay its start
_LONGEST_NAME = 240  # bytes


@dataclass(frozen=True)
class Report:
    index: Path
    verdicts: list[Verdict]  # the worst first
    drawn: int
    kept: int


@dataclass(frozen=True)
class _Page:
    path: Path
    key: str
    draw: Callable[[], str]


def write_report(
    output: Path,
    folder: Path | None = None,
    workers: int | None = None,
    go_on: Callable[[int, int], bool] = lambda done, total: True,
) -> Report:
    """Bring the report on `output` up to date. `go_on` hears of each page drawn, and can stop the drawing."""
    check_output(output)
    folder = folder or output / "report"
    index = folder / "index.html"
    if os.path.exists(index) and _key_of(index) is None:  # noqa: PTH110 (Path's raises where it may not look)
        raise SettingsError(f"{index}: is not a filmscope report, and would be replaced; move it, or give -o DIR")
    prepare_output(folder)
    campaign = read_campaign(output)
    pages = dict(_inner_pages(output, folder, campaign))
    stale = {name: page for name, page in pages.items() if _key_of(page.path) != page.key}
    earlier = _key_of(index)
    if len(stale) > 2 * _PAGES_A_PROCESS:  # the reader need not wait for them all
        _write(_front_page(output, index, campaign, pages), strict=True)

    drawn, kept = 0, len(pages) - len(stale)
    problems = _draw(list(stale.values()), workers or available_cores())
    for done, (name, problem) in enumerate(zip(stale, problems, strict=False), 1):
        if problem:
            campaign = _with_damage(campaign, name, problem.removeprefix(f"{output}{os.sep}"))
            del pages[name]
        drawn += not problem
        if not go_on(done, len(stale)):
            break
    problems.close()

    _remove_others(folder, {page.path for page in pages.values()})
    front = _front_page(output, index, campaign, pages)
    if _key_of(index) != front.key:
        _write(front, strict=True)
    same = earlier == front.key
    return Report(index, worst_first(map(judge, campaign.recordings)), drawn + (not same), kept + same)


def _inner_pages(output: Path, folder: Path, campaign: Campaign) -> Iterator[tuple[tuple[str, str], _Page]]:
    for entry in campaign.recordings:
        if entry.status == "done":
            path, home = _place(folder, _RECORDINGS, entry.name)
            key = _key(entry.name, stamp(output / entry.result), list(entry.conditions.items()))
            yield (
                (_RECORDINGS, entry.name),
                _Page(path, key, partial(_pages.recording_page, output, judge(entry), home)),
            )
    for name, tree in campaign.reductions.items():
        if tree.attrs["status"] == "done":
            (path, home), picture = _place(folder, REDUCTIONS, name), _picture(output, name)
            key = _key(name, stamp(picture.with_suffix(".h5")), stamp(picture))
            yield (REDUCTIONS, name), _Page(path, key, partial(_pages.reduction_page, name, tree, picture, home))


def _front_page(output: Path, index: Path, campaign: Campaign, pages: dict[tuple[str, str], _Page]) -> _Page:
    links = {name: quote(os.fsencode(page.path.relative_to(index.parent).as_posix())) for name, page in pages.items()}
    recordings = {name: link for (kind, name), link in links.items() if kind == _RECORDINGS}
    reductions = {
        name: (tree, _picture(output, name), links.get((REDUCTIONS, name), ""))
        for name, tree in campaign.reductions.items()
    }
    title = output.resolve().name
    others = [(each.name, each.status, each.reason) for each in campaign.recordings if each.status != "done"]
    damaged = [(name, tree.attrs.get("reason")) for name, tree in campaign.reductions.items()]
    notes = [list(each.notes) for each in campaign.recordings]
    verdicts = worst_first(map(judge, campaign.recordings))
    key = _key(title, [page.key for page in pages.values()], others, damaged, notes)
    return _Page(index, key, partial(_pages.front_page, title, verdicts, recordings, reductions))


def _picture(output: Path, name: str) -> Path:
    return output / REDUCTIONS / f"{name}.png"


def _place(folder: Path, kind: str, name: str) -> tuple[Path, str]:
    """A page's path, and the front page's address from there."""
    if len(os.fsencode(name.rpartition("/")[2])) > _LONGEST_NAME:
        name = short_hash(name)
    return folder / kind / f"{name}.html", "../" * (name.count("/") + 1) + "index.html"


@cache
def _code() -> str:
    """Changes with anything in this package, so that a new release redraws every page."""
    files = sorted(path for path in Path(__file__).parent.rglob("*.*") if path.suffix != ".pyc")
    return VERSION + hashlib.sha256(b"".join(path.read_bytes() for path in files)).hexdigest()


def _key(*made_from: Any) -> str:
    return short_hash([_code(), *made_from])


def _key_of(path: Path) -> str | None:
    """None unless the file is a page of ours."""
    try:
        with path.open("rb") as file:
            start = file.read(len(_MARK) + len(_key()))
    except OSError:
        return None
    return start.removeprefix(_MARK).decode(errors="replace") if start.startswith(_MARK) else None


def _write(page: _Page, strict: bool = False) -> str:
    """Gives what kept the page from being drawn, if anything did. Failing to write it is an error."""
    try:
        html = page.draw()
    except Exception as error:  # a damaged file can hold anything, and must not end the report
        if strict:
            raise
        return str(error) if isinstance(error, ResultError) else f"its result is damaged or incomplete ({error!r})"
    with replacing(page.path) as temporary:
        temporary.write_bytes(_MARK + f"{page.key} -->\n{html}".encode(errors="backslashreplace"))
    return ""


def _draw(pages: Sequence[_Page], workers: int) -> Generator[str, None, None]:
    """Each page's problem, in order. matplotlib holds the GIL, so the workers are processes."""
    workers = min(workers, len(pages) // _PAGES_A_PROCESS)
    if workers < 2:
        yield from map(_write, pages)
        return
    # Spawned, because a fork would copy the locks of HDF5 and of the caller's threads. The caller answers Ctrl-C.
    pool = ProcessPoolExecutor(workers, multiprocessing.get_context("spawn"), _leave_signals_to_parent)
    try:
        yield from pool.map(_write, pages)
    except BrokenProcessPool:
        raise ResultError("a process that drew pages was killed; run again, with fewer --workers") from None
    finally:
        pool.shutdown(cancel_futures=True)


def _leave_signals_to_parent() -> None:
    """Ctrl-C reaches every process, and is the parent's to answer. A worker ends with its parent."""
    for name in ("SIGINT", "SIGUSR1"):
        if hasattr(signal, name):
            signal.signal(getattr(signal, name), signal.SIG_IGN)

    def watch() -> None:
        parent = multiprocessing.parent_process()
        assert parent
        parent.join()
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()


def _with_damage(campaign: Campaign, page: tuple[str, str], reason: str) -> Campaign:
    kind, name = page
    if kind == REDUCTIONS:
        return replace(
            campaign, reductions=campaign.reductions | {name: Group(attrs={"status": "damaged", "reason": reason})}
        )
    entries = [Entry(name, "damaged", reason) if each.name == name else each for each in campaign.recordings]
    return replace(campaign, recordings=entries)


def _remove_others(folder: Path, wanted: set[Path]) -> None:
    """A page whose result has gone, or no longer counts, would pass for a current one."""
    for kind in (_RECORDINGS, REDUCTIONS):
        for path in (folder / kind).rglob("*.html"):
            if path not in wanted and _key_of(path):
                with suppress(OSError):
                    path.unlink()
