"""The speeds at which the large waves and the ripples travel along the wall."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace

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
from filmscope.waves._series import Floats, Indices, Series
from filmscope.waves._survey import FEWEST_FRAMES, Bounds, Comparison, OutrunError, Survey, survey

_PICTURE = 16  # columns; fewer are separate probes
_MOST_PROBES = 64
_FEW_DOF = 10
_SAME_FAMILY = 0.7  # ripples faster than this share of the large waves' speed are part of those
_ANY: Bounds = (-np.inf, np.inf)
_ONE_FAMILY = "the base film carries no second, slower family of waves"


@dataclass(frozen=True)
class Speeds:
    """`picture` is None where the columns are separate probes, and `found` where whole frames show no speed."""

    waves: PatternSpeed
    picture: Picture | None = None
    found: Survey | None = None


def pattern_speed(
    series: Series, positions: ArrayLike, *, probes: Sequence[int] | None = None, bounds: Bounds | None = None
) -> PatternSpeed:
    """The speed of the waves that carry most of the variance of `series`, whose columns lie at `positions`.

    `positions` (x,) are in mm, and increase. `probes` are the columns to use; by default whole frames are compared.
    `bounds` are the least and greatest speed, in mm a frame with their signs.
    """
    return find_speeds(series, positions, probes, bounds).waves


def find_speeds(series: Series, positions: ArrayLike, probes: Sequence[int] | None, bounds: Bounds | None) -> Speeds:
    """As `pattern_speed`, with what the ripples' speed and the tracks need."""
    frames, width = series.shape
    places = np.asarray(positions, np.float64)
    if places.shape != (width,) or not (np.all(np.isfinite(places)) and np.all(np.diff(places) > 0)):
        raise SettingsError(f"positions must be {width} increasing numbers, one for each column")
    chosen = None if probes is None else np.unique(np.asarray(probes, np.intp))
    if chosen is not None and (chosen.size < 2 or chosen[0] < 0 or chosen[-1] >= width):
        raise SettingsError(f"probes must be two or more different columns from 0 to {width - 1}, not {probes}")
    check_bounds(bounds)
    if frames < FEWEST_FRAMES:
        return Speeds(PatternSpeed(reason=f"a speed needs {FEWEST_FRAMES} frames or more, and the record has {frames}"))
    if width < 2:
        return Speeds(PatternSpeed(reason="a speed needs two places along the wall"))
    picture = None
    try:
        picture = Picture(series, places) if width >= _PICTURE else None
        if picture is None or (width <= _MOST_PROBES and picture.is_coarse):
            picture, columns = None, np.arange(width) if chosen is None else chosen
            return Speeds(_checked(probes_speed(series, columns, places, bounds or _ANY), bounds or _ANY))
        return _from_picture(series, picture, places, chosen, bounds or _ANY)
    except NoLagError as problem:
        return Speeds(PatternSpeed(reason=str(problem), outrun=isinstance(problem, OutrunError)), picture)


def _from_picture(series: Series, picture: Picture, places: Floats, chosen: Indices | None, bounds: Bounds) -> Speeds:
    try:
        family, found = _large_waves(picture, (bounds[0] / picture.pitch, bounds[1] / picture.pitch))
    except NoLagError as problem:
        if chosen is None or isinstance(problem, OutrunError):
            raise
        return Speeds(_checked(probes_speed(series, chosen, places, bounds), bounds), picture)
    if chosen is None:
        speed = frames_speed(family, found)
    else:
        try:
            speed = probes_speed(series, chosen, places, bounds, found.speed * picture.pitch)
        except NoLagError as problem:
            reason = f"these probes give no speed near that of whole frames ({problem}): move them apart, or give none"
            return Speeds(PatternSpeed(reason=reason), picture, found)
    warnings = list(speed.warnings)
    if found.alias:
        faster, given = found.alias * picture.size, found.speed * picture.size
        warnings.append(
            f"the waves are periodic, so {faster:.1f} columns a frame fits as well as {given:.1f}: "
            "the slower is given; bound the speed to settle it"
        )
    if family.levelled:
        warnings.append(
            "most of the film's variance is whole frames rising and falling, as when the camera shakes or waves are "
            "much longer than the picture: the speed is that of the shorter waves"
        )
    speed = _checked(replace(speed, warnings=tuple(warnings)), bounds)
    return Speeds(speed, picture, found)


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


def _checked(speed: PatternSpeed, bounds: Bounds) -> PatternSpeed:
    if not abs(speed.lag) > 3 * speed.u_lag + 1e-3:
        raise NoLagError("no pattern travels: the lag cannot be told from 0")
    if not bounds[0] <= speed.speed <= bounds[1]:
        raise NoLagError("no pattern travels at a speed inside the bounds")
    if speed.dof >= _FEW_DOF:
        return speed
    warning = "the speed rests on few waves, so its uncertainty is itself uncertain: record for longer"
    return replace(speed, warnings=(*speed.warnings, warning))


def ripple_speed(speeds: Speeds) -> PatternSpeed:
    """The speed in the quietest frames, where it is clearly below that of the large waves."""
    picture, large = speeds.picture, speeds.found
    if picture is None:
        return PatternSpeed(reason=speeds.waves.reason or "separate probes do not tell ripples from large waves")
    if large is None and not speeds.waves.outrun:
        return PatternSpeed(reason="there is no speed of large waves to tell the ripples' from")
    # The tails of large waves lift whole frames of base film.
    family = Family(picture, quiet=True, levelled=True)
    if large:  # most films have one family, and one comparison shows it
        compared = Comparison.of(family, large.gap)
        if any(abs(compared.speed(peak) / large.speed - 1) < 0.1 for peak in compared.peaks()[:1]):
            return PatternSpeed(reason=_ONE_FAMILY)
    try:
        found = survey(family, _ANY)
        if large and abs(found.speed) > _SAME_FAMILY * abs(large.speed):
            return PatternSpeed(reason=_ONE_FAMILY)
        speed = _checked(frames_speed(family, found), _ANY)
    except NoLagError:
        return PatternSpeed(reason=_ONE_FAMILY)
    return speed
