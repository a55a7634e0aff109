"""Private: from pixels to millimetres."""

from filmscope.optics._reflection import without_reflection
from filmscope.optics._scale import Scale, UniformScale

__all__ = ["Scale", "UniformScale", "without_reflection"]
