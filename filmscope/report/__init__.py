"""Private: pictures of results, drawn with matplotlib's objects and never pyplot, so that no screen is needed."""

from filmscope.report._figures import check_picture_name, save_figure, styled
from filmscope.report._sheet import sample_sheet
from filmscope.report._words import flag_words, percent

__all__ = ["check_picture_name", "flag_words", "percent", "sample_sheet", "save_figure", "styled"]
