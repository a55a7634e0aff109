"""A file's root attributes as rows of text: the same on screen, in the report and in an export."""

import json
import textwrap
from collections.abc import Iterator, Mapping
from typing import Any

_APART = ("settings", "warnings", "refusals", "made_from", "calibration_file")


def provenance_rows(attrs: Mapping[str, Any]) -> list[tuple[str, str]]:
    texts = {name: ", ".join(value) if isinstance(value, list) else str(value) for name, value in attrs.items()}
    return [(name, text) for name, text in texts.items() if name not in _APART and text not in ("", "{}")]


def setting_rows(attrs: Mapping[str, Any]) -> list[tuple[str, str]]:
    """Those that have a value, as `table.key`. A long list is cut short."""
    return list(_rows(json.loads(attrs.get("settings", "{}")), ""))


def _rows(table: Mapping[str, Any], prefix: str) -> Iterator[tuple[str, str]]:
    for key, value in table.items():
        if isinstance(value, dict):
            yield from _rows(value, f"{prefix}{key}.")
        elif value is not None:
            text = json.dumps(value, ensure_ascii=False)
            yield prefix + key, textwrap.shorten(text, 100) if isinstance(value, list) else text
