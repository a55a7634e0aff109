"""The speeds at which the large waves and the ripples travel along the wall."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from filmscope._errors import SettingsError
from filmscope.waves._curve import NoLagError
from filmscope.waves._family import Family
from filmscope.waves._frames import frames_speed
from filmscope.waves._lag import check_bounds
from filmscope.waves._pattern import PatternSpeed
from filmscope.waves._picture import Picture
from filmscope.waves._probes import probes_speed
from filmscope.waves._rule import WaveRule
from filmscope.waves._series import Series
from filmscope.waves._survey import FEWEST_FRAMES, Bounds, Comparison, OutrunError, Survey, survey
from filmscope.waves._tracks import Tracks, follow_waves

_PICTURE = 16  # columns; fewer are separate probes
_MOST_PROBES = 64
_FEW_DOF = 5  # Student's t then makes the interval a third wider
_SAME_FAMILY = 0.7  # ripples faster than this share of the large waves' speed are part of those
_NEARLY_OUTRUN = 0.68  # of the picture a frame: a wave that is a quarter faster is then beyond the survey's reach
_ANY: Bounds = (-np.inf, np.inf)
_ONE_FAMILY = PatternSpeed(reason="the base film carries no second, slower family of waves")
_NOT_BY_PROBES = PatternSpeed(reason="separate probes do not tell ripples from large waves")


@dataclass(frozen=True)
class Speeds:
    """`picture` is None where the columns are separate probes, and `found` where whole frames show no speed."""

    waves: PatternSpeed
    ripples: PatternSpeed
    picture: Picture | None = None
    found: Survey | None = None
    tracks: Tracks | None = None

    @classmethod
    def none(cls, reason: str, picture: Picture | None = None) -> "Speeds":
        return cls(PatternSpeed(reason=reason), PatternSpeed(reason=reason), picture)


def pattern_speed(
    series: Series, positions: ArrayLike, *, probes: Sequence[int] | None = None, bounds: Bounds | None = None
) -> PatternSpeed:
    """The speed of the waves that carry most of the variance of `series`, whose columns lie at `positions`.

    `positions` (x,) are in mm, and increase. `probes` are the columns to use; by default whole frames are compared.
    `bounds` are the least and greatest speed, in mm a frame with their signs.
    """
    return find_speeds(series, positions, probes, bounds, WaveRule()).waves


def find_speeds(
    series: Series, positions: ArrayLike, probes: Sequence[int] | None, bounds: Bounds | None, rule: WaveRule
) -> Speeds:
    """As `pattern_speed`, with the ripples' speed and the tracks of what `rule` takes for waves."""
    frames, width = series.shape
    places = np.asarray(positions, np.float64)
    if places.shape != (width,) or not (np.all(np.isfinite(places)) and np.all(np.diff(places) > 0)):
        raise SettingsError(f"positions must be {width} increasing numbers, one for each column")
    chosen = None if probes is None else np.unique(np.asarray(probes, np.intp))
    if chosen is not None and (chosen.size < 2 or chosen[0] < 0 or chosen[-1] >= width):
        raise SettingsError(f"probes must be two or more different columns from 0 to {width - 1}, not {probes}")
    check_bounds(bounds)
    if frames < FEWEST_FRAMES:
        return Speeds.none(f"a speed needs {FEWEST_FRAMES} frames or more, and the record has {frames}")
    if width < 2:
        return Speeds.none("a speed needs two places along the wall")
    bounds = bounds or _ANY
    try:
        picture = Picture(series, places) if width >= _PICTURE else None
    except NoLagError as problem:
        return Speeds.none(str(problem))
    if picture is None or (width <= _MOST_PROBES and picture.is_coarse):
        columns = np.arange(width) if chosen is None else chosen
        return Speeds(_checked(partial(probes_speed, series, columns, places, bounds), bounds), _NOT_BY_PROBES)
    by_probes = None if chosen is None else partial(probes_speed, series, chosen, places, bounds)
    return _from_picture(picture, by_probes, bounds, rule)


def _from_picture(
    picture: Picture, by_probes: Callable[..., PatternSpeed] | None, bounds: Bounds, rule: WaveRule
) -> Speeds:
    try:
        family, found = _large_waves(picture, (bounds[0] / picture.pitch, bounds[1] / picture.pitch))
    except OutrunError as problem:
        return Speeds(PatternSpeed(reason=str(problem), outrun=True), _ripples(picture, None), picture)
    except NoLagError as problem:
        if by_probes is None:
            return Speeds.none(str(problem), picture)
        return Speeds(_checked(by_probes, bounds), _NOT_BY_PROBES, picture)
    ripples = _ripples(picture, found)
    tracks = follow_waves(picture, found, rule)
    if by_probes is None and ripples.reason:
        speed = _checked(partial(frames_speed, family, found), bounds)
    elif by_probes is None:
        speed = _checked(partial(frames_speed, replace(family, outlined=True), found, tracks), bounds)
    else:
        speed = _checked(partial(by_probes, found.speed * picture.pitch), bounds)
        if speed.reason:
            speed = PatternSpeed(reason=f"whole frames show a speed, but these probes do not ({speed.reason})")
    warnings = list(speed.warnings)
    if found.alias:
        faster, given = found.alias * picture.size, found.speed * picture.size
        warnings.append(
            f"the waves are periodic, so {faster:.1f} columns a frame fits as well as {given:.1f}: "
            "the slower is given; bound the speed to settle it"
        )
    if not ripples.reason and abs(found.speed) > _NEARLY_OUTRUN * picture.bins:
        warnings.append(
            f"the large waves cross {abs(found.speed) / picture.bins:.0%} of the picture in one frame, so the fastest "
            "are missed and the speed may read low: raise the frame rate, or show more of the wall"
        )
    if family.levelled:
        warnings.append(
            "most of the film's variance is whole frames rising and falling, as when the camera shakes or waves are "
            "much longer than the picture: the speed is that of the shorter waves"
        )
    return Speeds(speed if speed.reason else replace(speed, warnings=tuple(warnings)), ripples, picture, found, tracks)


def _large_waves(picture: Picture, bounds: Bounds) -> tuple[Family, Survey]:
    family = Family(picture)
    try:
        return family, survey(family, bounds)
    except NoLagError as problem:
        # Shake or drift can hide the waves. They move whole frames both ways, where a passing wave only lifts them.
        level = picture.level[np.isfinite(picture.level)].astype(float)
        level -= level.mean()
        lifted = np.mean(level**3) > np.mean(level**2) ** 1.5
        if not (lifted and isinstance(problem, OutrunError)) and np.mean(level**2) > np.nanmean(picture.variance) / 2:
            with suppress(NoLagError):
                return (family := Family(picture, levelled=True)), survey(family, bounds)
        raise


def _ripples(picture: Picture, large: Survey | None) -> PatternSpeed:
    """The speed in the quietest frames, where it is clearly below that of the large waves."""
    family = Family(picture, quiet=True, levelled=True)  # the tails of large waves lift whole frames of base film
    if large:  # most films have one family, and one comparison shows it
        compared = Comparison.of(family, large.gap)
        if any(abs(compared.speed(peak) / large.speed - 1) < 0.1 for peak in compared.peaks()[:1]):
            return _ONE_FAMILY
    try:
        found = survey(family, _ANY)
    except NoLagError:
        return _ONE_FAMILY
    most = _SAME_FAMILY * abs(large.speed) * picture.pitch if large else np.inf
    speed = _checked(partial(frames_speed, family, found), (-most, most))
    return _ONE_FAMILY if speed.reason else speed


def _checked(measure: Callable[[], PatternSpeed], bounds: Bounds) -> PatternSpeed:
    """What `measure` gives, or the reason why it is no speed."""
    try:
        speed = measure()
    except NoLagError as problem:
        return PatternSpeed(reason=str(problem))
    if not abs(speed.lag) > 3 * speed.u_lag + 1e-3:
        return PatternSpeed(reason="the lag cannot be told from 0: no pattern travels, or waves go both ways")
    if not bounds[0] <= speed.speed <= bounds[1]:
        return PatternSpeed(reason="no pattern travels at a speed inside the bounds")
    if speed.dof >= _FEW_DOF:
        return speed
    warning = "the speed rests on few waves, so its uncertainty is itself uncertain: record for longer"
    return replace(speed, warnings=(*speed.warnings, warning))
