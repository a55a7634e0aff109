"""What the page asks for: trying edited settings on a recording, its frames, a scale from two marks, and saving."""

import math
import shlex
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import count
from pathlib import Path
from typing import Any, Literal

import numpy as np

from filmscope import analysis, detection, optics
from filmscope._errors import FilmscopeError, RecordingError, SettingsError
from filmscope.recordings import READER_SETTINGS, Recording
from filmscope.settings import Settings, detection_settings
from filmscope.tune import _replies
from filmscope.tune._frames import HeldFrame, black_and_white, frame_of
from filmscope.tune._preview import preview
from filmscope.tune._settings_file import Edits, save, settings_of, values_of

_TRIALS_KEPT = 8  # whose frames can still be asked for, as from a second tab
_Reach = Literal["frames", "outlines", "numbers"]  # how far a trial goes; the page shows each as soon as it can


@dataclass
class _Trial:
    """Settings on one recording, and as much as could be made of them."""

    source: Path
    settings: Settings
    plan: detection.Plan | None = None
    setup: analysis.Setup | None = None


class _Reader:
    """One thread's open recording. It is opened again only for another file, or for settings that read it otherwise."""

    def __init__(self, archive: Path | None) -> None:
        self._archive = archive
        self._key: object = None
        self._open: tuple[Recording, HeldFrame] | None = None

    def open(self, source: Path, settings: Settings) -> tuple[Recording, HeldFrame]:
        key = source, [getattr(settings.recording, name) for name in (*READER_SETTINGS, "channel")]
        if self._open is None or key != self._key:
            self.close()
            recording = detection.open_with(source, settings, self._archive)
            self._key, self._open = key, (recording, HeldFrame(recording, settings.recording.channel))
        return self._open

    def close(self) -> None:
        if self._open:
            self._open[0].close()
        self._open = None


def _as_sentence(error: FilmscopeError, source: Path) -> str:
    """Without the recording's name, which the page shows. A setting's key keeps its small letter."""
    text = str(error).removeprefix(f"{source}: ")
    return text[:1].upper() + text[1:] if text.partition(" ")[0].isalpha() else text


class Session:
    """The page keeps the edits and sends them each time. `frame` has a thread to itself, and the rest share one.

    Args:
        source: what the user named, a recording or an archive.
        recordings: those that can be tried.
        file: the settings file, which need not exist.
        edits: the settings given on the command line.
    """

    def __init__(self, source: Path, recordings: Sequence[Path], file: Path, edits: Edits) -> None:
        self.source, self.recordings, self.file, self.edits = source, recordings, file, edits
        archive = source if source.is_dir() else None
        self._for_trials, self._for_frames = _Reader(archive), _Reader(archive)
        self._trials: dict[int, _Trial] = {}
        self._numbers = count()
        self._last: dict[str, tuple[object, Any]] = {}
        self._usable = settings_of(file, values_of(file, edits))  # the last that were valid

    def close(self) -> None:
        self._for_trials.close()
        self._for_frames.close()

    def start(self) -> dict[str, Any]:
        names = [path.name if path == self.source else str(path.relative_to(self.source)) for path in self.recordings]
        return {"recordings": names, "file": str(self.file), "edits": self.edits, "flags": _replies.flag_key()}

    def find(self, recording: int, edits: Edits) -> dict[str, Any]:
        """The survey's readings of the picture, the best first. Each has edits for the keys that are not yet set."""
        source, values = self.recordings[recording], values_of(self.file, edits)
        try:
            settings = settings_of(self.file, values)
            readings = detection.find_readings(self._for_trials.open(source, settings)[0], settings)
        except FilmscopeError as error:
            return {"readings": [], "problem": _as_sentence(error, source)}
        own = [{key: value for key, value in each.settings.items() if key not in values} for each in readings]
        return {"readings": [{"edits": new, "said": str(each)} for new, each in zip(own, readings, strict=True)]}

    def trial(
        self, recording: int, edits: Edits, around: int | None = None, reach: _Reach = "numbers"
    ) -> dict[str, Any]:
        """Whatever goes wrong, the reply holds the reason and all that was reached, so that the frames still show."""
        reply: dict[str, Any] = {"values": values_of(self.file, edits), "films": [], "warnings": [], "problem": ""}
        reply["unsaved"] = reply["values"] != values_of(self.file, {})
        try:
            self._usable = settings_of(self.file, reply["values"])
        except SettingsError as error:
            reply["problem"] = str(error)
        trial = _Trial(self.recordings[recording], self._usable)
        try:
            opened, _ = self._for_trials.open(trial.source, trial.settings)
            reply |= {"recording": _replies.recording_facts(opened), "trial": self._keep(trial)}
            reply["warnings"] = opened.warnings
            reply["levels"] = self._levels(opened, trial)
            if reach != "frames" and not reply["problem"]:
                trial.plan = self._plan(opened, trial)
            if reach == "numbers" and trial.plan:
                found = preview(opened, trial.settings, trial.plan, around)
                trial.setup = found.setup
                reply |= _replies.findings(found)
        except FilmscopeError as error:
            reply["problem"] = reply["problem"] or _as_sentence(error, trial.source)
        return reply

    def _keep(self, trial: _Trial) -> int:
        number = next(self._numbers)
        self._trials[number] = trial
        self._trials.pop(number - _TRIALS_KEPT, None)
        return number

    def _plan(self, recording: Recording, trial: _Trial) -> detection.Plan:
        return self._remembered("plan", trial, lambda: detection.plan(recording, trial.settings))

    def _levels(self, recording: Recording, trial: _Trial) -> tuple[float, float]:
        span, roi = detection.header_of(recording, trial.settings).span, detection.region_of(recording, trial.settings)
        channel = trial.settings.recording.channel
        return self._remembered("levels", trial, lambda: black_and_white(recording, span, roi, channel))

    def _remembered(self, name: str, trial: _Trial, make: Callable[[], Any]) -> Any:
        """What depends on detection's settings alone is not made again for a new scale, frame rate or probe."""
        key = trial.source, detection_settings(trial.settings)
        if name not in self._last or self._last[name][0] != key:
            self._last[name] = key, make()
        return self._last[name][1]

    def frame(self, trial: int, index: int) -> bytes:
        if (tried := self._trials.get(trial)) is None:
            raise SettingsError("Another tab has tried other settings since. Change a setting here to go on.")
        recording, held = self._for_frames.open(tried.source, tried.settings)
        if not 0 <= index < len(held):
            raise RecordingError(f"{tried.source}: there is no frame {index} among {len(held)}.")
        frame, gauges = frame_of(held, tried.plan, index), {}
        if frame.outlines and tried.plan and tried.setup:
            at = index - tried.plan.header.span.start
            trace = detection.trace_of(tried.plan, detection.detect_chunk(held, tried.plan, at, at + 1))
            gauges = {side: analysis.gauge_of(tried.setup, film) for side, film in trace.films.items()}
        thickness = {side: (gauge.thickness[:][0], gauge.u_thickness[:][0]) for side, gauge in gauges.items()}
        tick = index if recording.ticks is None else int(recording.ticks[index])
        return _replies.packed_frame(index, tick, frame, thickness)

    def scale(
        self,
        trial: int,
        marks: list[list[float]],
        upright: bool,
        distance_mm: float,
        u_point_px: float,
        u_mark_mm: float,
    ) -> dict[str, Any]:
        """The edits that two marks a known distance apart give. The scale is that across the wall."""
        tried = self._trials[trial]
        recording, _ = self._for_trials.open(tried.source, tried.settings)
        if tried.settings.scale.px_per_mm_along:
            raise SettingsError("Two marks give one scale, but scale.px_per_mm_along is set. Clear it first.")
        if not (0 < distance_mm < math.inf and u_point_px >= 0 and u_mark_mm >= 0):
            raise SettingsError("The distance must be above 0, and its uncertainties 0 or more.")
        aspect = recording.pixel_aspect
        ends = np.array(marks, float) * ((1, 1 / aspect) if upright else (aspect, 1))
        if math.dist(*ends) < 1:
            raise SettingsError("The two marks are less than a pixel apart. Choose marks far from each other.")
        found = optics.from_two_points(recording.shape[:0:-1], ends, distance_mm, u_point_px, u_mark_mm)
        scale, u = float(f"{found.scale.px_per_mm:.6g}"), float(f"{found.u_px_per_mm:.3g}")
        return {"edits": {"scale.px_per_mm": scale, "scale.u_px_per_mm": u}}

    def save(self, recording: int, edits: Edits) -> dict[str, Any]:
        """Write the file, and give the commands that use it, with anything that they would still lack."""
        save(self.file, edits)
        self.edits = {}
        settings, lacking = settings_of(self.file, values_of(self.file, {})), ""
        try:
            opened, _ = self._for_trials.open(self.recordings[recording], settings)
            analysis.check_settings(detection.header_of(opened, settings), settings)
        except FilmscopeError as error:
            lacking = str(error)
        source, file = (f"./{path}" if str(path).startswith("-") else str(path) for path in (self.source, self.file))
        commands = [shlex.join(["filmscope", name, source, "-c", file, "-o", "results"]) for name in ("run", "submit")]
        return {"commands": commands, "lacking": lacking}
