"""Private: from pixels to millimetres."""

from filmscope.optics._calibration import from_target, from_two_points
from filmscope.optics._file import calibration_for, calibration_text, read_calibration
from filmscope.optics._picture import calibration_figure
from filmscope.optics._reflection import u_reflection, without_reflection
from filmscope.optics._scale import Scale, UniformScale

__all__ = [
    "Scale",
    "UniformScale",
    "calibration_figure",
    "calibration_for",
    "calibration_text",
    "from_target",
    "from_two_points",
    "read_calibration",
    "u_reflection",
    "without_reflection",
]
