"""Private: the settings tree, and how it is read from files and flags."""

from filmscope.settings._load import SettingsSource, load_settings, named_files, parse_assignment
from filmscope.settings._model import OneWall, Settings

__all__ = ["OneWall", "Settings", "SettingsSource", "load_settings", "named_files", "parse_assignment"]
