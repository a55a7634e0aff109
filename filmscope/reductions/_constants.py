"""Defined values."""

GRAVITY = 9.80665  # m/s2
ZERO_C = 273.15  # K
