"""Private: one recording from frames to result, as three steps that a scheduler can place where it likes.

`plan` surveys the recording, `measure_chunk` measures any range of its frames, and `conclude` makes the
statistics and budgets of them all.
"""

from filmscope.analysis._conclude import conclude, stored_whole
from filmscope.analysis._plan import Plan, measure_chunk, plan
from filmscope.analysis._preview import FilmPreview, Preview, preview
from filmscope.analysis._setup import check_settings, open_with

# Raise it with any change that alters stored numbers: finished results are then measured again.
METHOD_VERSION = 1

__all__ = [
    "METHOD_VERSION",
    "FilmPreview",
    "Plan",
    "Preview",
    "check_settings",
    "conclude",
    "measure_chunk",
    "open_with",
    "plan",
    "preview",
    "stored_whole",
]
