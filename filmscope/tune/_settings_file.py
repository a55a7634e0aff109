"""A settings file with edits laid over it, and how they are written into it with its comments kept.

An edit is a dotted key with its new value, or with None to take the key out.
"""

import os
import re
import shutil
import tomllib
from collections.abc import Mapping, MutableMapping
from pathlib import Path
from typing import Any

import tomlkit
from tomlkit.items import Array, InlineTable, Item

from filmscope._errors import SettingsError
from filmscope.settings import PATH_KEYS, Settings, displaced_by, flatten, load_settings
from filmscope.store import replacing
from filmscope.tables import local_path, mended_toml, read_toml

Edits = Mapping[str, Any]

_NEW_FILE = "# Written by `filmscope tune`. The manual's page on settings explains every key.\n"
_TAKEN_OUT = "filmscope-takes-this-key-out"


def values_of(path: Path, edits: Edits) -> dict[str, Any]:
    """What the file would hold with the edits, by dotted key. It is read each time, since an editor may change it."""
    values = dict(flatten(read_toml(path))) if path.exists() else {}
    for key, value in edits.items():
        values |= {**dict.fromkeys(displaced_by([key] if value is not None else [])), key: value}
    return {key: value for key, value in values.items() if value is not None}


def settings_of(path: Path, values: Mapping[str, Any]) -> Settings:
    """As a run would read these values from a file at `path`."""
    files = {key: local_path(values[key], path.parent) for key in PATH_KEYS if isinstance(values.get(key), str)}
    return load_settings({**values, **files})


def save(path: Path, edits: Edits) -> None:
    """Settings that a run would refuse are not written, and neither is a text that would not read back the same."""
    held, wanted = values_of(path, {}), values_of(path, edits)
    settings_of(path, wanted)
    document = tomlkit.parse(mended_toml(path) if path.exists() else _NEW_FILE)
    for key in {**held, **wanted}:
        if held.get(key) != wanted.get(key):
            _put(document, key, wanted.get(key))
    text = re.sub(rf'(?m)^.*"{_TAKEN_OUT}" *', "", tomlkit.dumps(document))
    if not _reads_as(text, wanted):
        raise SettingsError(f"{path}: the way that its tables are written cannot be kept. Change it in an editor.")
    target = Path(os.path.realpath(path))  # a link stays a link
    if target.exists() and not os.access(target, os.W_OK):
        raise SettingsError(f"{path}: is read-only. Allow writing to it, or start again with -c and a copy.")
    from_windows = target.exists() and b"\r" in target.read_bytes()
    with replacing(target) as temporary:
        temporary.write_text(text, encoding="utf-8", newline="\r\n" if from_windows else "\n")
        if target.exists():
            shutil.copymode(target, temporary)


def _put(table: MutableMapping[str, Any], key: str, value: Any) -> None:
    names = {name.strip().lower(): name for name in table}
    first, _, rest = key.partition(".")
    if rest and key not in names:
        if first not in names:
            table[first] = tomlkit.inline_table() if isinstance(table, InlineTable) else tomlkit.table()
        _put(table[names.get(first, first)], rest, value)
        return
    name = names.get(key, key)
    comments = _comments(table.get(name))
    if value is None and not comments:
        del table[name]
        return
    item = tomlkit.item(_TAKEN_OUT if value is None else value)  # of a line that is taken out, the comment stays
    if comments:
        item.trivia.comment, item.trivia.comment_ws = " ".join(comments), table[name].trivia.comment_ws or " "
    table[name] = item


def _comments(item: object) -> list[str]:
    """Those between the lines of a list, and the one after the value."""
    inner = re.findall(r"#.*", item.as_string()) if isinstance(item, Array) else []
    return [*inner, item.trivia.comment] if isinstance(item, Item) and item.trivia.comment else inner


def _reads_as(text: str, wanted: Mapping[str, Any]) -> bool:
    try:
        values = flatten(tomllib.loads(text))
    except tomllib.TOMLDecodeError:
        return False
    return {key.strip().lower(): value for key, value in values if value != {}} == wanted
