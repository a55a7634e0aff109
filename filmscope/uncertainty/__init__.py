"""Propagation of uncertainty by the GUM (JCGM 100) and by Monte Carlo (JCGM 101), for any model.

>>> q = propagate(lambda v, i: v / i, {"v": Input(5.0, 0.02), "i": Input(0.020, 1e-4)}, units="ohm")
>>> print(q)
250.0 ± 3.1 ohm

The names that `__all__` leaves out are for filmscope itself.
"""

from filmscope.uncertainty._arrays import refuse_where as refuse_where
from filmscope.uncertainty._autocorrelation import independent_samples as independent_samples
from filmscope.uncertainty._autocorrelation import variance_of_sum as variance_of_sum
from filmscope.uncertainty._coverage import coverage_factor
from filmscope.uncertainty._inputs import Input, simultaneous_readings
from filmscope.uncertainty._propagate import propagate, propagate_many
from filmscope.uncertainty._propagate import propagate_by as propagate_by
from filmscope.uncertainty._quantity import Quantity, Source, format_measurement
from filmscope.uncertainty._quantity import marked_if_unresolved as marked_if_unresolved
from filmscope.uncertainty._series import from_scatter as from_scatter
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
