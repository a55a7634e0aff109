"""A film that is seldom or never thick: its wall, level and blur from the moments of each column's light.

A film of thickness h and level L under a blur b has the sum S = L h, the centroid c = h / 2 above the wall, and the
variance b² + h² / 12 about that. The ripples change h, so c against S gives the wall, where S would be 0.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy.special import ndtr

from filmscope.detection import _constants as tuned
from filmscope.detection._findings import Findings
from filmscope.detection._imaging import Imaging
from filmscope.detection._robust import bridged, centre, filled, median, only, running_median, trimmed_mean
from filmscope.detection._wall_fit import Wall, fit_wall

_SAMPLES = 64  # behind each regression: with few frames, neighbouring columns make up the number


@dataclass(frozen=True)
class ThinFilm:
    wall: Wall
    blur: float
    liquid: np.ndarray  # its level over the gas's, in each sample; NaN where the film is too thin to say


def seldom_thick(seen: Findings, limit: float) -> bool:
    """Whether most columns lack the moments of thick film that their level is otherwise taken from."""
    thick = np.count_nonzero(seen.thicker_than(limit), axis=0)
    return bool(np.mean(thick >= 3) < 0.5 if len(seen.height) >= tuned.GLANCE_FRAMES else thick.mean() < tuned.SELDOM)


def _local_mean(values: np.ndarray) -> np.ndarray:
    window, known = np.ones(min(_SAMPLES // len(values), values.shape[1] - 1) | 1), np.isfinite(values)
    total, count = (np.convolve(each.sum(axis=0), window, "same") for each in (np.where(known, values, 0), known))
    return np.asarray(only(count > 3, total / np.maximum(count, 1)))


def thin_film(
    seen: Findings, imaging: Imaging, wall: Wall, shifts: np.ndarray, absorption: float, *, given: bool
) -> ThinFilm | None:
    """None where the light by the wall is no thin film's, or its ripples are too slight to place the wall."""
    limit, margin = imaging.optics.thin_limit, tuned.TAIL * imaging.optics.blur + 1
    rows = (wall.rows + shifts[:, None]).astype(np.float32)
    offsets = np.arange(-int(limit + margin), int(margin) + 2, dtype=np.float32)
    gas = bridged(trimmed_mean(np.concatenate([seen.level(rows + offsets[0] - k) for k in (1, 3)])))
    under = running_median(bridged(median(seen.level(rows + offsets[-1] + 1))) - gas, 8)
    moments, heights = np.zeros((3, *rows.shape), np.float32), filled(seen.height)
    for offset in offsets:
        above = rows - (np.rint(rows) + offset)
        light = seen.level(rows - above) - gas - under * ndtr(-above / imaging.optics.blur)
        light *= np.exp(absorption * above) * ((above < heights + margin) & (above > -margin))
        moments += [light, light * above, light * above**2]
    total = only((seen.height < limit) & (moments[0] > 10 * imaging.noise), moments[0])
    centroid = moments[1] / total
    variance = moments[2] / total - centroid**2
    centroid -= absorption * imaging.optics.blur**2  # undoing the absorption of blurred light moves it so far
    if np.isfinite(total).mean() < tuned.LEAST_SHOWN or centre(under) > (1 - tuned.WALL_STEP) * imaging.contrast:
        return None

    gain, below = np.ones((len(rows), 1)), np.zeros(rows.shape[1])
    for _ in range(3):
        if not given:
            # The neighbours' centroid is the instrument: it has this column's ripples, and none of its noise.
            share, rise = total / gain / _local_mean(total / gain) - 1, centroid - _local_mean(centroid)
            share, rise = (values - median(values, axis=1)[:, None] * (len(rows) > 1) for values in (share, rise))
            beside = np.roll(rise, 2, axis=1) + np.roll(rise, -2, axis=1)
            half = _local_mean(beside * rise) / _local_mean(beside * share)
            if not centre(_local_mean(beside * rise)) > tuned.LEAST_RIPPLE_ROWS**2:
                return None
            fitted = fit_wall(wall.rows + half - _local_mean(centroid), imaging.view.side == "ring")
            if fitted is None:
                return None
            below = fitted.rows - wall.rows
        height = 2 * (centroid + below)
        liquid = only(height > 1, total / np.maximum(height, 1))
        gain = filled(median(liquid / median(liquid), axis=1), 1.0)[:, None]
    if not given:
        assert fitted is not None
        assert fitted.u is not None
        # The regression takes the liquid to be evenly bright; a dye's absorption leaves about this much.
        u = tuned.U_LEVEL * centre(height)
        wall = replace(
            fitted, hidden=wall.hidden, u=np.hypot(fitted.u, u), u_mean=np.hypot(fitted.u_mean, u), share=wall.share
        )
    blur = np.sqrt(max(centre(variance - height**2 / 12), tuned.BLUR_ROWS[0] ** 2))
    return ThinFilm(wall, float(blur), liquid)
