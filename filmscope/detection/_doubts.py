"""What a user should know of a film that can be measured."""

from typing import Literal

import numpy as np

from filmscope.detection import _constants as tuned
from filmscope.detection._imaging import is_line
from filmscope.detection._learning import Learned
from filmscope.detection._robust import centre, deviation, only
from filmscope.detection._stations import along
from filmscope.detection._subject import Subject
from filmscope_kernels import flags


def doubts(subject: Subject, learned: Learned) -> list[str]:
    placed, warnings = learned.placed, []
    saturated = np.mean(learned.seen.flag == flags.SATURATED)
    if saturated > tuned.OFTEN and placed.imaging.unclip:
        warnings.append(
            f"The sensor is saturated at {saturated:.0%} of the interface. Its edges were corrected for that, "
            "with a larger uncertainty: less light would be better."
        )
    whole = placed.outline.boundary.shown.mean() > 1 - tuned.OFTEN
    if subject.sign > 0 and whole and not learned.detector.model.filled and is_line(placed.outline):
        warnings.append(
            "The interface is a dark line, and the film was measured to the edge of it that is nearer the wall, as is "
            'right for a bubble in a tube. For a free surface, set film.liquid = "dark" and film.search_from = "gas".'
        )
    return warnings


def reflection_in(learned: Learned) -> Literal["", "separate", "merged"]:
    """Whether a round pipe's reflection shows: as a dimmer band beyond the interface, or as bright as the film.

    Absorption dims a film from the wall outward, so its mirror image brightens again: the two have a dip between them,
    at about 0.7 of their joint height.
    """
    outline, seen, optics = learned.placed.outline, learned.seen, learned.placed.imaging.optics
    at, clear = outline.stations.at_stations, optics.thin_limit / 2
    wall, heights = at(seen.wall), at(only(seen.thicker_than(2 * optics.thin_limit), seen.height))
    if not (learned.detector.model.filled and seen.sign > 0 and np.isfinite(heights).any()):
        return ""

    def level(above: np.ndarray) -> np.ndarray:
        return only(np.isfinite(above), along(outline.levels, wall - above))

    gas = level(tuned.GAS * heights + 2 * clear)
    inside = np.maximum(level(heights - clear) - gas, 1)
    if centre((level(heights + clear) - gas) / inside) > tuned.EDGE_SHARE:
        return "separate"
    dip = heights / tuned.BAND
    rise = only(heights > 5 * clear, 1 - (level(dip) - gas) / inside)
    count, usual = np.count_nonzero(np.isfinite(rise)), centre(rise)
    dimming = learned.detector.model.levels.absorption * centre(only(np.isfinite(rise), heights - dip - clear))
    chance = tuned.SIGMAS * deviation(rise - usual) / np.sqrt(count or 1)
    found = count > tuned.LEAST_SAMPLES and dimming > 0 and usual + dimming > tuned.DIP + chance
    return "merged" if found and usual > 0 else ""
