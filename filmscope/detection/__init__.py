"""Private: the first stage, from a recording to its trace, in three steps that a scheduler can place where it likes.

`plan` surveys the recording, `detect_chunk` measures any range of its frames, and `trace_of` joins them.
"""

from filmscope._version import DETECTION_VERSION as METHOD_VERSION
from filmscope.detection._frames import BATCH_BYTES
from filmscope.detection._plan import Plan, detect_chunk, plan, sample_of, trace_of
from filmscope.detection._readings import Reading, find_readings
from filmscope.detection._samples import shown_frames
from filmscope.detection._setup import header_of, open_reference, open_with, region_of
from filmscope.detection._view import Region

__all__ = [
    "BATCH_BYTES",
    "METHOD_VERSION",
    "Plan",
    "Reading",
    "Region",
    "detect_chunk",
    "find_readings",
    "header_of",
    "open_reference",
    "open_with",
    "plan",
    "region_of",
    "sample_of",
    "shown_frames",
    "trace_of",
]
