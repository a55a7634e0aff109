"""Settings from a file or a dict, under any number of overriding layers."""

import os
import tomllib
from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from functools import reduce
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from filmscope._errors import SettingsError
from filmscope.settings._keys import KEYS, PATH_KEYS, SWITCH_KEYS, TABLES, TEXT_KEYS, respelled, unknown_key_message
from filmscope.settings._model import Settings
from filmscope.tables import local_path, read_toml

SettingsSource = Settings | Mapping[str, Any] | str | os.PathLike[str] | None

# Two ways to say one thing: a higher layer's way replaces a lower layer's other way.
_ALTERNATIVES = {"px_per_mm": "calibration", "calibration": "px_per_mm", "points": "reference", "reference": "points"}


def load_settings(*layers: SettingsSource, check_files: bool = True) -> Settings:
    """Merge layers, each overriding those before it: the settings file, a run sheet's row, the flags.

    A layer is a TOML file's path, Settings, or a mapping whose keys are nested or dotted. Paths come out absolute:
    those in a file start from its folder, the others from the working folder.
    """
    values: dict[str, Any] = {}
    origins: dict[str, str] = {}
    for layer in layers:
        origin, given = _read_layer(layer)
        for key in displaced_by(given):
            values.pop(key, None)
        values |= given
        origins |= dict.fromkeys(given, origin)
    try:
        settings = Settings.model_validate(_nest(values))
    except ValidationError as error:
        raise SettingsError(_explain(error, values, origins)) from None
    for key, path in named_files(settings).items():
        if check_files and not os.access(path, os.R_OK):
            raise SettingsError(f"{origins[key]}{key} names {path}, which is missing or cannot be read")
    return settings


def displaced_by(keys: Iterable[str]) -> Iterator[str]:
    """The keys that a lower layer loses when a higher one gives these."""
    for key in keys:
        table, _, name = key.rpartition(".")
        if name in _ALTERNATIVES:
            yield f"{table}.{_ALTERNATIVES[name]}"
        if key == "scale.calibration":  # it brings its own uncertainty
            yield from ("scale.u_px_per_mm", "scale.px_per_mm_along")


def named_files(settings: Settings) -> dict[str, Path]:
    """The files that the settings point to, by key."""
    return {key: value for key, value in flatten(settings.model_dump()) if key in PATH_KEYS}


def files_in(*layers: SettingsSource) -> list[Path]:
    """The files that any layer points to, even one that is overridden or is not valid alone."""
    return [value for layer in layers for value in _read_layer(layer)[1].values() if isinstance(value, Path)]


def parse_assignment(text: str) -> tuple[str, Any]:
    """Split `table.key=value`. The value is TOML, but words need no quotes and lists no brackets."""
    key, equals, value = (part.strip() for part in text.partition("="))
    if not (key and equals and value):
        raise SettingsError(f"--set takes table.key=value, such as recording.fps=3000, not {text!r}")
    if key in PATH_KEYS or key in TEXT_KEYS:
        return key, value.strip("\"'")
    for spelling in (value, f"[{value}]"):
        with suppress(tomllib.TOMLDecodeError):
            return key, tomllib.loads(f"value = {spelling}")["value"]
    if "," in value or value.startswith("["):
        return key, [word.strip() for word in value.strip("[]").split(",")]
    return key, value


def _read_layer(layer: SettingsSource) -> tuple[str, dict[str, Any]]:
    """How messages about the layer begin, and its values by dotted key."""
    origin, folder = "", Path()
    tree: Mapping[str, Any]
    if isinstance(layer, Settings):
        tree = layer.model_dump(exclude_defaults=True)
    elif isinstance(layer, str | os.PathLike):
        origin, folder, tree = f"{layer}: ", Path(layer).parent, read_toml(Path(layer))
    elif layer is None or isinstance(layer, Mapping):
        tree = layer or {}
    else:
        raise SettingsError(f"settings are a TOML file's path, a dict or Settings, not {type(layer).__name__}")
    given = dict(flatten(tree))
    for key, value in given.items():
        if key not in KEYS:
            raise SettingsError(origin + unknown_key_message(key))
        if isinstance(value, bool) and key not in SWITCH_KEYS:  # it would pass for the number 1 or 0
            raise SettingsError(f"{origin}{key} cannot be true or false ({KEYS[key].description})")
        if key in PATH_KEYS and isinstance(value, str | os.PathLike):
            given[key] = local_path(value, folder)
        else:
            given[key] = respelled(key, value)
    return origin, given


def flatten(tree: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    for name, value in tree.items():
        key = f"{prefix}{name}"
        if isinstance(value, Mapping) and key not in KEYS and (value or key in TABLES):
            yield from flatten(value, f"{key}.")
        elif value is not None:
            yield key, value.tolist() if hasattr(value, "tolist") else value


def _nest(values: Mapping[str, Any]) -> dict[str, Any]:
    tree: dict[str, Any] = {}
    for key, value in values.items():
        *tables, name = key.split(".")
        reduce(lambda table, inner: table.setdefault(inner, {}), tables, tree)[name] = value
    return tree


def _explain(error: ValidationError, values: Mapping[str, Any], origins: Mapping[str, str]) -> str:
    """The first fault in the user's terms; pydantic reports one for each form that a value might have taken."""
    faults = error.errors()
    place = ".".join(map(str, faults[0]["loc"]))
    key = next((key for key in values if f"{place}.".startswith(f"{key}.")), None)
    if key is None:  # keys of one table that contradict each other
        origin = {origins[key] for key in values if key.startswith(f"{place}.")}
        cause = faults[0]["msg"].removeprefix("Value error, ")
        return f"{origin.pop() if len(origin) == 1 else ''}[{place}] {cause}"
    own = [fault for fault in faults if f"{'.'.join(map(str, fault['loc']))}.".startswith(f"{key}.")]
    choices = [fault["ctx"]["expected"] for fault in own if fault["type"] == "literal_error"]
    if choices:
        cause = "should be " + ", ".join(dict.fromkeys(", ".join(choices).replace(" or ", ", ").split(", ")))
        cause = " or ".join(cause.rsplit(", ", 1))
    elif own[0]["type"] == "missing":
        cause = "has too few numbers"
    else:
        cause = own[0]["msg"].removeprefix("Input ").removeprefix("Tuple ").replace("tuple", "list")
        cause = cause.replace(" after validation", "").partition(", unable to")[0]
    return f"{origins[key]}{key} = {values[key]!r} {cause} ({KEYS[key].description})"
