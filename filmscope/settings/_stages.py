"""Which stage each setting belongs to. A change to detection's needs the frames again; any other does not."""

from typing import Any, TypeVar

from pydantic import BaseModel

from filmscope.settings._keys import KEYS
from filmscope.settings._load import flatten
from filmscope.settings._model import Settings

_Table = TypeVar("_Table", bound=BaseModel)

# These tables say how to read the picture, but for the keys named beside them.
_TABLES = ("recording", "film", "wall")
_FOR_ANALYSIS = ("fps", "u_fps", "exposure_s", "reflection_radius_mm", "u_reflection", "u_px")
DETECTION_KEYS = frozenset(key for key in KEYS if key.startswith(_TABLES) and key.split(".")[-1] not in _FOR_ANALYSIS)


def detection_keys(settings: Settings) -> frozenset[str]:
    """A ring's calibration is among them, since it lays the rays."""
    return DETECTION_KEYS | ({"scale.calibration"} if settings.wall.side == "ring" else set())


def detection_only(settings: Settings) -> Settings:
    """With every other setting at its default."""
    return _only(settings, detection_keys(settings), "")


def detection_settings(settings: Settings) -> dict[str, Any]:
    """Detection's settings that are not at their defaults, as JSON values by dotted key."""
    return dict(flatten(detection_only(settings).model_dump(mode="json", exclude_defaults=True)))


def _only(table: _Table, keys: frozenset[str], prefix: str) -> _Table:
    kept: dict[str, Any] = {}
    for name in table.model_fields_set:
        value = getattr(table, name)
        if isinstance(value, BaseModel):
            kept[name] = _only(value, keys, f"{prefix}{name}.")
        elif prefix + name in keys:
            kept[name] = value
    return table.model_construct(**kept)
