"""The work of analysing an output folder's results again, with no recording at hand."""

import os
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import cache
from pathlib import Path
from typing import Any

from filmscope._errors import FilmscopeError, ResultError, SettingsError
from filmscope.batch._archive import Found, Say
from filmscope.batch._job import Job
from filmscope.batch._keys import changed_settings, content, recipe_for
from filmscope.batch._matching import match_rows
from filmscope.batch._publish import need_of
from filmscope.batch._sheet import Row, read_sheet, refuse
from filmscope.batch._work import Work
from filmscope.recordings import some
from filmscope.settings import PATH_KEYS, Settings, SettingsSource, flatten, load_settings, named_files
from filmscope.store import Entry, Held, check_output, held_results, read_campaign

_WIDEST = 4096  # pixels along a wall, from which the time that an analysis is allowed is reckoned


def find_reanalysis(
    output: Path,
    settings: SettingsSource = None,
    *,
    sheet: Path | None = None,
    overrides: Sequence[Mapping[str, Any]] = (),
    say: Say = lambda _: None,
) -> tuple[list[Work], list[tuple[Job, FilmscopeError]]]:
    """What each result needs, and those that cannot be analysed again. Nothing is written.

    A result's own settings are the lowest layer. Those that its row of a run sheet gave still outrank `settings`.
    """
    check_output(output)
    output = output.absolute()
    entries, held = read_campaign(output).recordings, held_results(output)
    rows = _rows(sheet, entries, say) if sheet else {}
    works: list[Work] = []
    refused: list[tuple[Job, FilmscopeError]] = []
    need_frames: dict[str, list[str]] = {}
    content_of = cache(content)
    for entry in entries:
        result, path = held.get(entry.name), output / f"{entry.name}.h5"
        job = Job(Path(result.source if result else entry.input), entry.name, output, Settings())
        if result and (stored := result.recipe):
            work = _work(job, result, entry, settings, rows.get(entry.name), overrides, content_of)
            for key in changed_settings(stored.detection, work.recipe.detection):
                need_frames.setdefault(key, []).append(entry.name)
            recipe = replace(work.recipe, detection=stored.detection, recording=stored.recording)
            stage, why = need_of(work.job, recipe, result.digest)
            changed = entry.status != "done" and not entry.earlier
            works.append(replace(work, recipe=recipe, stage=stage, why=why, changed=changed))
        elif result or entry.status == "damaged":
            cause = "holds no trace, since an earlier filmscope wrote it" if result else "is damaged"
            advice = "It is left as it is. Measure its recording once more with `filmscope run`"
            refused.append((job, ResultError(f"{path}: {cause}. {advice}")))
    if need_frames:
        raise SettingsError(
            f"{', '.join(need_frames)}: changing {'these' if len(need_frames) > 1 else 'this'} needs the frames of "
            f"{some(list(dict.fromkeys(name for names in need_frames.values() for name in names)))}. "
            "Use `filmscope run` on the recordings. No result was changed"
        )
    if not works and not refused:
        raise SettingsError(f"{output}: holds no recording's result to analyse again; use `filmscope run` first")
    if absent := [entry.name for entry in entries if entry.name not in held and entry.status != "damaged"]:
        say(f"passed over, since they have no result yet: {some(absent)}")
    return works, refused


def _rows(sheet: Path, entries: Sequence[Entry], say: Say) -> dict[str, Row]:
    rows, problems = read_sheet(sheet, say)
    sources = {entry.name: Path(entry.input or entry.name) for entry in entries}
    # A row may name a Photron recording by its data, which cannot be looked for now.
    found = [Found(source, name, 0, (f"{source.stem}.mraw",)) for name, source in sources.items()]
    matched, unmatched = match_rows(sheet, rows, found)
    refuse(problems + unmatched)
    if rowless := [name for name, source in sources.items() if source not in matched]:
        say(f"{sheet}: has no row for {some(rowless)}; what an earlier sheet gave them stays")
    return {name: matched[source] for name, source in sources.items() if source in matched}


def _work(
    job: Job,
    result: Held,
    entry: Entry,
    settings: SettingsSource,
    row: Row | None,
    overrides: Sequence[Mapping[str, Any]],
    content_of: Callable[[Path], str],
) -> Work:
    """With the recipe that the merged settings ask for, of which detection's part may not be possible."""
    stored = result.recipe
    assert stored
    before = dict(flatten(result.digest["settings"]))
    own = row.settings if row else {key: before[key] for key in stored.from_sheet if key in before}
    try:
        merged = load_settings(before, settings, own, *overrides, check_files=False)
    except SettingsError as error:
        raise SettingsError(f"{job.name}: {error}" if row else str(error)) from None
    # A file that has gone, perhaps to tape with the recordings, counts as what it was.
    was = {Path(before[key]): value for key, value in (stored.detection | stored.analysis).items() if key in PATH_KEYS}
    gone = {path: key for key, path in named_files(merged).items() if not os.access(path, os.R_OK)}
    for path in gone.keys() - was.keys():
        raise SettingsError(f"{gone[path]} names {path}, which is missing or cannot be read")
    flagged = {key for layer in overrides for key, _ in flatten(layer)}
    from_sheet = tuple(key for key in {**dict.fromkeys(stored.from_sheet), **own} if key not in flagged)
    recipe = recipe_for(merged, from_sheet, lambda path: was[path] if path in gone else content_of(path))
    conditions = result.digest["conditions"] | entry.conditions | (row.conditions if row else {})
    job = replace(job, settings=merged, size=stored.recording["bytes"], conditions=conditions, from_sheet=from_sheet)
    return Work(job, recipe, "analyse", shape=(result.digest["frames"], 1, _WIDEST))
