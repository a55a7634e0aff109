"""TOML as it is typed in Notepad or pasted from a word processor."""

import json
import re
import tomllib
from pathlib import Path
from typing import Any

from filmscope._errors import SettingsError
from filmscope.tables._text import decode, read_bytes

_TOKENS = re.compile(
    r"""(?P<kept>\"\"\"[\s\S]*?\"\"\"|'''[\s\S]*?'''|'[^'\n]*'|\#.*)
    |"(?P<basic>(?:[^"\\\n]|\\.)*)"
    |["“”„](?P<curly>[^"“”\n]*)["“”]
    |[‘’‚](?P<single>[^‘’\n]*)[‘’]
    |(?P<equals>=[^\S\n]*)(?P<comma>[-+−]?\d+,\d+(?:[eE][-+]?\d+)?)(?=[^\S\n]*(?:\#|$))
    |(?P<list>\[\s*(?:[-+]?\d+(?:,\d+)?[,;]\s+)+[-+]?\d+(?:,\d+)?\s*\])
    |(?P<truth>(?<=[=\s])(?i:true|false)(?=[^\S\n]*(?:[\#,\]}]|$)))
    |(?P<odd>[\u00a0\u202f\u200b\ufeff−–])""",
    re.VERBOSE | re.MULTILINE,
)


def mended_toml(path: Path) -> str:
    """The file's text as a strict reader of TOML takes it."""
    return _TOKENS.sub(lambda token: _mend(token, path), decode(read_bytes(path), path)[0])


def read_toml(path: Path) -> dict[str, Any]:
    """The file's tables, with every key in lower case. What can be read only one way is read; the rest is named."""
    text = mended_toml(path)
    try:
        return _lower_keys(tomllib.loads(text), path)
    except RecursionError:
        raise SettingsError(f"{path}: is not valid TOML: its brackets nest too deeply") from None
    except ValueError as error:
        raise SettingsError(f"{path}: is not valid TOML: {error}{_advice(text, str(error))}") from None


def _mend(token: re.Match[str], path: Path) -> str:
    kind = token.lastgroup or ""
    text = token[kind]
    if kind == "basic":
        # A backslash that is not an escape of a backslash, quote or letter code is Windows': "data\new" has no newline.
        if "\\" not in re.sub(r'\\\\|\\"|\\u[0-9a-fA-F]{4}', "", text):
            return token[0]
        return json.dumps(text, ensure_ascii=False)
    if kind in ("curly", "single"):
        return json.dumps(text, ensure_ascii=False)
    if kind == "truth":
        return text.lower()
    if kind == "odd":
        return "-" if text in "−–" else " "
    if kind == "comma" and not re.fullmatch(r"[-+−]?[1-9]\d{0,2},\d{3}", text):
        return token["equals"] + text.replace(",", ".").replace("−", "-")
    if kind == "comma":
        problem = f"may be {text.replace(',', '.')} or {text.replace(',', '')}; write the one that is meant"
    elif kind == "list" and re.search(r"\d,\d", text):
        problem = "may hold decimal commas; write decimals with a point, and a space after each comma between numbers"
    else:
        return token[0]
    line = token.string.count("\n", 0, token.start()) + 1
    raise SettingsError(f"{path}, line {line}: {text} {problem}")


def _advice(text: str, message: str) -> str:
    place = re.search(r"at line (\d+)", message)
    line = text.rstrip().split("\n")[int(place[1]) - 1 if place else -1 :][:1]
    if not line:
        return ""
    value = line[0].partition("=")[2].partition("#")[0].strip()
    hint = ""
    if re.match(r"[^\W\d]", value):
        hint = "; text needs quotes"
    elif re.search(r"\d[,;]\d", value):
        hint = "; write decimals with a point, and lists as [1.5, 2]"
    elif re.fullmatch(r"[-+\d.]+\s*[^\d\s].*", value):
        hint = "; write the number alone, since the key's name gives the unit"
    return f" in `{line[0].strip()[:80]}`{hint}"


def _lower_keys(value: Any, path: Path) -> Any:
    if isinstance(value, list):
        return [_lower_keys(item, path) for item in value]
    if not isinstance(value, dict):
        return value
    lowered = {}
    for key, item in value.items():
        if (name := key.strip().lower()) in lowered:
            raise SettingsError(f"{path}: {name} is given twice, in different letter case; keep one")
        lowered[name] = _lower_keys(item, path)
    return lowered
