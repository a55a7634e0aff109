"""Private: results as people take them: pictures, pages and exports.

Figures are drawn with matplotlib's objects and never pyplot, so that no screen is needed.
"""

from filmscope.report._export import write_export
from filmscope.report._figures import check_picture_name, save_figure
from filmscope.report._frame import flag_colour
from filmscope.report._reduction import write_reduction
from filmscope.report._samples import Outline, Samples, read_samples
from filmscope.report._sheet import sample_sheet
from filmscope.report._site import write_report
from filmscope.report._words import flag_words, percent

__all__ = [
    "Outline",
    "Samples",
    "check_picture_name",
    "flag_colour",
    "flag_words",
    "percent",
    "read_samples",
    "sample_sheet",
    "save_figure",
    "write_export",
    "write_reduction",
    "write_report",
]
