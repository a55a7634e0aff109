"""Private: the survey of a recording (wall, levels, noise), and frames to heights above the wall."""

from filmscope.detection._frames import Heights, measure_frames
from filmscope.detection._survey import Film, survey
from filmscope.detection._view import Region

__all__ = ["Film", "Heights", "Region", "measure_frames", "survey"]
