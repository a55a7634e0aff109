"""Private: the second stage, from a trace to the result. It joins the optics, the waves and the budgets."""

from filmscope._version import ANALYSIS_VERSION as METHOD_VERSION
from filmscope.analysis._analyse import analyse
from filmscope.analysis._gauge import gauge_of
from filmscope.analysis._setup import Setup, check_settings

__all__ = ["METHOD_VERSION", "Setup", "analyse", "check_settings", "gauge_of"]
