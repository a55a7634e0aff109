"""Saturated properties of R32/R1234ze(E) blends and of other refrigerants."""

from filmscope.reductions._fluid import Fluid
from filmscope.reductions._properties import (
    Properties,
    enthalpy,
    fluid,
    properties,
    quality,
    saturation_pressure,
    saturation_temperature,
)

__all__ = [
    "Fluid",
    "Properties",
    "enthalpy",
    "fluid",
    "properties",
    "quality",
    "saturation_pressure",
    "saturation_temperature",
]
