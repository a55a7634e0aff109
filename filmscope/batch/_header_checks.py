"""Every setting that does not fit a recording's header."""

from collections.abc import Callable, Iterator
from typing import Any

from filmscope import analysis, detection
from filmscope._errors import FilmscopeError, RecordingError, SettingsError
from filmscope.batch._dry_run import Checked
from filmscope.batch._job import Job
from filmscope.recordings import Recording
from filmscope.settings import Settings, named_files


def check_header(job: Job) -> Checked:
    with detection.open_with(job.source, job.settings, job.root) as recording:
        mended, problems = _mend(recording, job.settings)
        problems += [*_misplaced(recording, job.settings), *_impossible_walls(recording, job.settings)]
        try:
            setup = analysis.check_settings(detection.header_of(recording, mended), mended)
        except SettingsError as error:
            return Checked(job, recording.format, len(recording), problems=tuple(problems or [error]))
        known = setup.fps_source != "none" and mended.recording.fps == job.settings.recording.fps
        fps, source = (setup.fps, setup.fps_source) if known else (None, "")
        scale = setup.scale.px_per_mm if mended.scale == job.settings.scale else None
        frames = len(setup.header.span)
        return Checked(job, recording.format, frames, fps, source, setup.warnings, tuple(problems), scale)


def _mend(recording: Recording, settings: Settings) -> tuple[Settings, list[FilmscopeError]]:
    """`check_settings` stops at the first fault, so each setting is tried alone, among harmless ones."""

    def with_keys(base: Settings, **keys: Any) -> Settings:
        return base.model_copy(update={"recording": base.recording.model_copy(update=keys)})

    given = settings.recording
    mended = with_keys(settings, frames=None, roi=None, fps=1.0)
    mended = mended.model_copy(update={"scale": type(settings.scale)(px_per_mm=1.0)})
    trials: list[Callable[[Settings], Settings]] = [
        lambda base: with_keys(base, frames=given.frames),
        lambda base: with_keys(base, roi=given.roi),
        lambda base: with_keys(base, fps=given.fps),
        lambda base: base.model_copy(update={"scale": settings.scale}),
    ]
    problems: dict[str, FilmscopeError] = {}
    for trial in trials:
        try:
            analysis.check_settings(detection.header_of(recording, trial(mended)), trial(mended))
        except SettingsError as error:
            problems[str(error)] = error
        else:
            mended = trial(mended)
    return mended, list(problems.values())


def _misplaced(recording: Recording, settings: Settings) -> Iterator[SettingsError]:
    """What the survey and the wave speed would come upon only after reading frames."""
    _, height, width = recording.shape
    for key, path in named_files(settings).items():
        if key.endswith(".reference"):
            try:
                with detection.open_reference(path, settings) as dry:
                    size = dry.shape[1:]
            except RecordingError as error:
                yield SettingsError(f"{recording.name}: {key} cannot be used. {error}")
                continue
            if size != (height, width):
                yield SettingsError(
                    f"{recording.name}: its frames are {width} x {height} pixels, but {key} ({path}) is "
                    f"{size[1]} x {size[0]}. Give a picture of the dry wall at the recording's frame size."
                )
    x0, y0, x1, y1 = settings.recording.roi or (0, 0, width, height)
    spans = {"bottom": [(x0, x1)], "top": [(x0, x1)], "left": [(y0, y1)], "right": [(y0, y1)], "ring": [(0, 360)]}
    probes = settings.waves.probes or ()
    for side in settings.wall.sides:
        possible = spans.get(side, [(x0, x1), (y0, y1)])
        if not any(all(start <= probe < end for probe in probes) for start, end in possible):
            yield SettingsError(
                f"{recording.name}: waves.probes {list(probes)} do not all lie between {possible[0][0]} and "
                f"{possible[0][1] - 1}, the pixels along its wall."
            )
            break


def _impossible_walls(recording: Recording, settings: Settings) -> Iterator[SettingsError]:
    """Only what is certain: the survey judges the curve through the points."""
    x0, y0, x1, y1 = settings.recording.roi or (0, 0, recording.shape[2], recording.shape[1])
    for side in settings.wall.sides:
        points = settings.wall.of(side).points
        if not points or side == "auto":
            continue
        x, y = zip(*points, strict=True)
        along, across, start, end = (y, x, x0, x1) if side in ("left", "right") else (x, y, y0, y1)
        depths = [place - start if side in ("bottom", "right") else end - 1 - place for place in across]
        if side == "ring":
            fault = "are too few for a ring, which needs three" * (len(points) < 3)
        elif max(along) - min(along) <= max(across) - min(across):
            fault = f"do not run along a {side} wall"
        else:
            is_outside = max(depths) <= 1 or min(depths) >= 2 * (end - start)
            fault = f"leave no room for a film on a {side} wall in the region {[x0, y0, x1, y1]}" * is_outside
        if fault:
            yield SettingsError(f"{recording.name}: wall.points {fault}. Points are [x, y] in the whole frame.")
