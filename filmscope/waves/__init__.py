"""The speed and the statistics of the waves on a film. Public: `correlation_lag` and the `Lag` that it returns."""

from filmscope.waves._lag import Lag, correlation_lag
from filmscope.waves._pattern import PatternSpeed as PatternSpeed
from filmscope.waves._rule import WaveRule as WaveRule
from filmscope.waves._series import ArraySeries as ArraySeries
from filmscope.waves._series import Moments as Moments
from filmscope.waves._series import Profile as Profile
from filmscope.waves._series import Series as Series
from filmscope.waves._speed import Speeds as Speeds
from filmscope.waves._speed import find_speeds as find_speeds
from filmscope.waves._speed import pattern_speed as pattern_speed
from filmscope.waves._statistics import wave_statistics as wave_statistics
from filmscope.waves._tracks import Tracks as Tracks
from filmscope.waves._tracks import change_of_speed as change_of_speed
from filmscope.waves._wavenumber import frequency_wavenumber as frequency_wavenumber

__all__ = ["Lag", "correlation_lag"]
