"""Private: the settings tree, and how it is read from files and flags."""

from filmscope.settings._keys import KEYS, LIST_KEYS, PATH_KEYS, TEXT_KEYS
from filmscope.settings._load import (
    SettingsSource,
    displaced_by,
    files_in,
    flatten,
    load_settings,
    named_files,
    parse_assignment,
)
from filmscope.settings._model import OneWall, Settings
from filmscope.settings._stages import DETECTION_KEYS, detection_keys, detection_only, detection_settings

__all__ = [
    "DETECTION_KEYS",
    "KEYS",
    "LIST_KEYS",
    "PATH_KEYS",
    "TEXT_KEYS",
    "OneWall",
    "Settings",
    "SettingsSource",
    "detection_keys",
    "detection_only",
    "detection_settings",
    "displaced_by",
    "files_in",
    "flatten",
    "load_settings",
    "named_files",
    "parse_assignment",
]
