"""Private: the settings tree, and how it is read from files and flags."""

from filmscope.settings._model import OneWall, Settings

__all__ = ["OneWall", "Settings"]
