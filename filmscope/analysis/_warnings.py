"""What a reader of a film's result should be told."""

import numpy as np

from filmscope._tree import Rows
from filmscope.analysis._record import BLOCK
from filmscope.analysis._setup import Setup
from filmscope.detection import Film
from filmscope.uncertainty import Quantity
from filmscope_kernels import flags

_ENOUGH_MEASURED = 0.97
_SMEAR_PX = 3.0


def film_warnings(setup: Setup, film: Film, flag: Rows, measured: float, mean: Quantity, speed: Quantity) -> list[str]:
    warnings = []
    if measured < 1:
        counts = np.zeros(256, np.int64)
        for start in range(0, flag.shape[0], BLOCK):
            block = flag[start : start + BLOCK]
            counts += np.bincount(block[block >= flags.MISSING], minlength=256)
        if measured < _ENOUGH_MEASURED:
            commonest = flags.MEANINGS[int(counts.argmax())]
            warnings.append(
                f"{1 - measured:.0%} of the samples are missing, most as {commonest}: the mean may be biased."
            )
        left = counts[flags.OUT_OF_PICTURE] / flag.shape[0] / flag.shape[1]
        if left > 0.001:
            warnings.append(f"The film leaves the picture in {left:.1%} of the samples, so its mean is biased.")
    if flag.shape[0] == 1:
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
    x, y = film.view.points(film.wall.rows - np.array([[0.0], [film.usual]]))
    if np.mean(setup.scale.covers(x, y)) < 0.9:
        warnings.append(
            "Part of the film lies well outside the calibration's points, where its map is a guess. "
            "Calibrate with a target that covers the film, or set recording.roi."
        )
    return warnings
