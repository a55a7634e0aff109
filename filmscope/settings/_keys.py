"""The settings tree as dotted keys, and what a mistyped key was meant to be."""

from collections.abc import Iterator
from difflib import get_close_matches
from pathlib import Path
from typing import Any, Literal, get_args, get_origin

from pydantic import BaseModel
from pydantic.fields import FieldInfo

from filmscope.settings._model import Settings


def _kinds(field: FieldInfo) -> tuple[Any, ...]:
    return (field.annotation, *get_args(field.annotation))


def _walk(table: type[BaseModel], prefix: str = "") -> Iterator[tuple[str, FieldInfo]]:
    for name, field in table.model_fields.items():
        inner = [kind for kind in _kinds(field) if isinstance(kind, type) and issubclass(kind, BaseModel)]
        if inner:
            yield from _walk(inner[0], f"{prefix}{name}.")
        else:
            yield prefix + name, field


KEYS = dict(_walk(Settings))
TABLES = {key.rpartition(".")[0] for key in KEYS}
PATH_KEYS = [key for key, field in KEYS.items() if Path in _kinds(field)]
LIST_KEYS = [key for key, field in KEYS.items() if "tuple[" in str(field.annotation)]
TEXT_KEYS = [key for key, field in KEYS.items() if str in _kinds(field)]
SWITCH_KEYS = [key for key, field in KEYS.items() if bool in _kinds(field)]


def _choices(kind: Any) -> Iterator[str]:
    for inner in get_args(kind):
        yield from [inner] if get_origin(kind) is Literal else _choices(inner)


_CHOICES = {key: {str(word).lower(): word for word in _choices(field.annotation)} for key, field in KEYS.items()}


def respelled(key: str, value: Any) -> Any:
    """A word that the key offers, in whatever letter case it was typed."""
    if isinstance(value, list) and _CHOICES[key]:
        return [respelled(key, item) for item in value]
    return _CHOICES[key].get(value.strip().lower(), value) if isinstance(value, str) else value


def nearest_key(key: str) -> str | None:
    """The setting that `key` most resembles, whether its name is mistyped or it sits in the wrong table."""
    table, _, name = key.lower().rpartition(".")
    for home in sorted(TABLES):
        if sorted(home) == sorted(key.lower()):  # swapped letters score no better than a wrong one
            return home
    for wanted in get_close_matches(name, {known.rpartition(".")[2] for known in KEYS}, n=1):
        homes = [known for known in KEYS if known.endswith(f".{wanted}")]
        return ((table and get_close_matches(f"{table}.{wanted}", homes, n=1)) or homes)[0]
    if table in TABLES:  # a shared table name alone would make any two keys look alike
        return next((known for known in KEYS if known.startswith(f"{table}.{name}")), None)
    return next(iter(get_close_matches(key.lower(), [*KEYS, *TABLES], n=1)), None)


def unknown_key_message(key: str) -> str:
    if key in TABLES:
        table = key
        problem = f"{key} is a table, not a value"
    else:
        table = key.rpartition(".")[0]
        problem = f"unknown setting {key}"
        if nearest := nearest_key(key):
            return f"{problem}; did you mean {nearest}?"
    if table not in TABLES:
        return f"{problem}; the tables are {', '.join(Settings.model_fields)}"
    names = [name for known in KEYS for home, _, name in [known.rpartition(".")] if home == table]
    return f"{problem}; [{table}] takes {', '.join(names)}"
