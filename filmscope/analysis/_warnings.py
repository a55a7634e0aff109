"""What a reader of a film's result should be told."""

from collections.abc import Iterator

import numpy as np

from filmscope._trace import FilmTrace
from filmscope.analysis._gauge import Gauge
from filmscope.analysis._setup import Setup
from filmscope.uncertainty import Quantity
from filmscope_kernels import flags

_MOST_MISSING = 0.03
_MOST_OUT_OF_PICTURE = 0.001
_SMEAR_PX = 3.0
_RUNS, _RUN_FRAMES = 64, 4  # the frames that say what is missing
_NOTABLE_BIAS = 0.1  # how far the film beside the gaps lies from the mean, in standard deviations


def film_warnings(setup: Setup, gauge: Gauge, measured: float, mean: Quantity, speed: Quantity) -> list[str]:
    film = gauge.film
    warnings = [*(_missing_samples(film) if measured < 1 - _MOST_OUT_OF_PICTURE else ()), *_reflection(setup, film)]
    if film.height.shape[0] == 1:
        warnings.append(
            "A single picture cannot show how the film varies: the mean's budget lacks the record's scatter."
        )
    elif mean.notes["short_record"]:
        warnings.append(
            "The record holds too few waves to show their scatter well, so the mean's uncertainty is itself rough. "
            "Record for longer."
        )
    if setup.settings.uncertainty.method == "independent":
        warnings.append(
            'uncertainty.method = "independent" averages away errors that all frames share, so the uncertainty of the '
            'mean is too small. Use it to match published tables, and "gum" to report.'
        )
    smear = abs(speed.value) * 1000 * setup.scale.px_per_mm * (setup.exposure_s or 0)
    if smear > _SMEAR_PX:
        warnings.append(
            f"The waves move {smear:.0f} px during the exposure, which smears them: crests and steep fronts read low. "
            "Ignore this if a shorter light pulse froze them, or give its length as recording.exposure_s."
        )
    x, y = film.points(np.array([0.0, film.typical]))
    if np.mean(setup.scale.covers(x, y)) < 0.9:
        warnings.append(
            "Part of the film lies well outside the calibration's points, where its map is a guess. "
            "Calibrate with a target that covers the film, or set recording.roi."
        )
    return warnings


def _missing_samples(film: FilmTrace) -> Iterator[str]:
    """Columns that never show the film, as behind a post, are not counted: they leave the others' mean as it is."""
    frames = film.height.shape[0]
    runs = [slice(t, min(t + _RUN_FRAMES, frames)) for t in range(0, frames, max(frames // _RUNS, _RUN_FRAMES))]
    height, flag = (np.concatenate([values[run] for run in runs]) for values in (film.height, film.flag))
    left = np.mean(flag == flags.OUT_OF_PICTURE)
    shown = ~np.all((flag == flags.NO_LIGHT) | (flag == flags.HIDDEN), axis=0)
    height, flag = height[:, shown], flag[:, shown]
    missing = flag >= flags.MISSING
    if missing.size and missing.mean() > _MOST_MISSING:
        commonest = flags.MEANINGS[int(np.bincount(flag[missing]).argmax())]
        yield f"{missing.mean():.0%} of the samples are missing, most as {commonest}{_which_way(height, missing)}."
    if left > _MOST_OUT_OF_PICTURE:
        yield f"The film leaves the picture in {left:.1%} of the samples, so its mean is biased."


def _which_way(height: np.ndarray, missing: np.ndarray) -> str:
    """The samples at a gap's two ends say whether it lies on a crest or in a trough."""
    beside = np.zeros_like(missing)
    beside[:, 1:] = missing[:, :-1]
    beside[:, :-1] |= missing[:, 1:]
    ends, known = height[beside & ~missing], height[~missing]
    if not ends.size or abs(ends.mean() - known.mean()) <= _NOTABLE_BIAS * known.std():
        return ": the mean may be biased"
    where, way = ("on crests", "low") if ends.mean() > known.mean() else ("in troughs", "high")
    return f". They fall mostly {where}, so the mean is biased {way}"


def _reflection(setup: Setup, film: FilmTrace) -> Iterator[str]:
    """Total internal reflection at a glowing film's surface, in a round pipe seen from the side (Häber et al. 2015)."""
    corrected, diameter = setup.settings.film.reflection_radius_mm, setup.settings.flow.pipe_diameter_mm
    if corrected and film.reflection == "separate":
        yield (
            "film.reflection_radius_mm is given, but the reflection shows as a separate, dimmer band, and the "
            "film's own edge was measured. The correction then reads about 25 % low: leave it out."
        )
    if corrected or film.reflection == "separate" or film.side == "ring":
        return
    advice = (
        f"film.reflection_radius_mm = {diameter / 2:g}" if diameter else "its inner radius as film.reflection_radius_mm"
    )
    if film.reflection == "merged":
        yield (
            "The film's brightness dips below its surface, as it does where a round pipe's reflection has joined it. "
            f"It then reads about 30 % too thick. If this is a round pipe, give {advice}."
        )
    elif diameter and film.glows:
        yield (
            "A glowing film in a round pipe (flow.pipe_diameter_mm) has a reflection as bright as itself, and reads "
            f"about 30 % too thick. Unless the camera looks at it obliquely, give {advice}."
        )
