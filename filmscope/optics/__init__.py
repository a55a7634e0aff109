"""Private: from pixels to millimetres."""

from filmscope.optics._scale import Scale, UniformScale

__all__ = ["Scale", "UniformScale"]
