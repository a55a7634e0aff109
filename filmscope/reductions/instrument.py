"""Type A and type B uncertainty from repeated readings and an instrument's class or limit of error."""

import math

import numpy as np
from numpy.typing import ArrayLike

from filmscope._errors import SettingsError

__all__ = ["class_limit", "pressure_limit", "refrigerant_flow_limit", "type_a", "type_b", "water_flow_limit"]


def _not_negative(name: str, values: ArrayLike) -> np.ndarray:
    array = np.asarray(values, float)
    if np.any(array < 0):
        raise SettingsError(f"{name} cannot be below 0")
    return array


def class_limit(class_percent: ArrayLike, span: ArrayLike) -> np.ndarray:
    """The limit of error, Z K / 100, of an instrument of class K >= 0 (%) and span Z >= 0, in the span's unit.

    Matysko (2023).
    """
    return _not_negative("span", span) * _not_negative("class_percent", class_percent) / 100


def type_b(limit: ArrayLike) -> np.ndarray:
    """u_B = limit / sqrt(3), for an error anywhere within +-limit (>= 0), in the limit's unit. Matysko (2023)."""
    return _not_negative("limit", limit) / math.sqrt(3)


def type_a(readings: ArrayLike) -> np.ndarray:
    """u_A = s / sqrt(n) of n >= 2 independent readings along the last axis, in their unit. Matysko (2023)."""
    values = np.atleast_1d(np.asarray(readings, float))
    if values.shape[-1] < 2:
        raise SettingsError("a type A uncertainty needs at least 2 readings")
    return np.asarray(values.std(-1, ddof=1) / math.sqrt(values.shape[-1]))


def water_flow_limit(kg_per_s: ArrayLike) -> np.ndarray:
    """The limit of error of the microchannel rig's water meter, 0.1 % + 0.004 kg/h, in kg/s. Mattiello (2014)."""
    return 0.001 * np.abs(np.asarray(kg_per_s, float)) + 0.004 / 3600


def refrigerant_flow_limit(kg_per_s: ArrayLike) -> np.ndarray:
    """The limit of error of the rig's refrigerant meter, 0.15 % + 0.001 kg/h, in kg/s. Mattiello (2014)."""
    return 0.0015 * np.abs(np.asarray(kg_per_s, float)) + 0.001 / 3600


def pressure_limit(maximum_pa: ArrayLike, full_scale_pa: ArrayLike) -> np.ndarray:
    """The limit of error, (0.015 p_fs + 0.005 p_max) / 100 in Pa, of a transducer of range p_max set to p_fs.

    Mattiello (2014), eq. 6.21, with the 0.005 of its programs for the printed 0.05.
    """
    return (
        0.015 * _not_negative("full_scale_pa", full_scale_pa) + 0.005 * _not_negative("maximum_pa", maximum_pa)
    ) / 100


# The microchannel rig's limits of error (Mattiello, 2014). Divide by sqrt(3) for a standard uncertainty.
THERMOCOUPLE_LIMIT_K = 0.05
THERMOPILE_LIMIT_K = 0.03
LENGTH_LIMIT_M = 0.02e-3
INLET_PRESSURE_LIMIT_PA = math.hypot(float(pressure_limit(275.8e5, 50e5)), 100)  # with the barometer's
DIFFERENTIAL_PRESSURE_LIMIT_PA = float(pressure_limit(20.7e5, 1e5))
