"""Private: the second stage, from a trace to the result. It joins the optics, the waves and the budgets."""

from filmscope.analysis._analyse import analyse
from filmscope.analysis._gauge import gauge_of
from filmscope.analysis._setup import Setup, check_settings

# Raise it with any change to a result's numbers: finished recordings are then analysed again from their traces.
METHOD_VERSION = 2

__all__ = ["METHOD_VERSION", "Setup", "analyse", "check_settings", "gauge_of"]
