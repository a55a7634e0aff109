"""Propagation of uncertainty by the GUM (JCGM 100) and by Monte Carlo (JCGM 101), for any model.

>>> q = propagate(lambda v, i: v / i, {"v": Input(5.0, 0.02), "i": Input(0.020, 1e-4)}, units="ohm")
>>> print(q)
250.0 ± 3.1 ohm
"""

from filmscope.uncertainty._arrays import refuse_where as refuse_where  # for filmscope itself: not in __all__
from filmscope.uncertainty._autocorrelation import independent_samples as independent_samples  # likewise
from filmscope.uncertainty._autocorrelation import variance_of_sum as variance_of_sum  # likewise
from filmscope.uncertainty._coverage import coverage_factor
from filmscope.uncertainty._inputs import Input, simultaneous_readings
from filmscope.uncertainty._propagate import propagate, propagate_many
from filmscope.uncertainty._quantity import Quantity, Source, format_measurement
from filmscope.uncertainty._series import mean_of_series

__all__ = [
    "Input",
    "Quantity",
    "Source",
    "coverage_factor",
    "format_measurement",
    "mean_of_series",
    "propagate",
    "propagate_many",
    "simultaneous_readings",
]
