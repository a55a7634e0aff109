"""What users ask of any batch system: times, memory and names."""

import math
import re
import shutil

from filmscope._errors import SettingsError

_UNIT_S = {"s": 1, "m": 60, "min": 60, "h": 3600, "d": 86400}
_NUMBER = r"\d+(?:\.\d+)?"


def parse_duration(text: str, bare_unit: str = "s") -> float:
    """Seconds, from "90s", "30m", "1h30m", or Slurm's "MM:SS", "HH:MM:SS" and "D-HH[:MM[:SS]]"."""
    plain = text.lower().replace(" ", "")
    part = rf"({_NUMBER})(min|[smhd])"
    seconds = 0.0
    if re.fullmatch(_NUMBER, plain):
        seconds = float(plain) * _UNIT_S[bare_unit]
    elif re.fullmatch(f"(?:{part})+", plain):
        seconds = sum(float(number) * _UNIT_S[unit] for number, unit in re.findall(part, plain))
    elif re.fullmatch(r"(\d+-)?\d+(:\d+){0,2}", plain):
        fields = re.split("[-:]", plain)
        units = "dhms" if "-" in plain else "hms"[-len(fields) :]
        seconds = sum(float(field) * _UNIT_S[unit] for field, unit in zip(fields, units, strict=False))
    if not 0 < seconds < math.inf:
        raise SettingsError(f"{text!r} is not a length of time; write it like 90s, 30m, 8h, 02:00:00 or 1-02:00:00")
    return seconds


def clock_text(seconds: float) -> str:
    """HH:MM:SS, rounded up to the whole minutes that batch systems count in."""
    hours, minutes = divmod(math.ceil(seconds / 60), 60)
    return f"{hours:02}:{minutes:02}:00"


def parse_memory(text: str) -> int:
    """MiB, from "8G", "8GB" or "1.5GiB". As in Slurm, units are powers of 1024, and a bare number is MiB."""
    match = re.fullmatch(rf"({_NUMBER}) *(?:([KMGT])(?:I?B)?)?", text.strip().upper())
    if not match or not 0 < float(match[1]) < 1e12:
        raise SettingsError(f"{text!r} is not an amount of memory; write it like 8G or 500M")
    return math.ceil(float(match[1]) * 1024.0 ** ("KMGT".index(match[2] or "M") - 1))


def checked_name(what: str, text: str) -> str:
    """A name that is safe in a line of a batch script's header, where nothing can be quoted portably."""
    if not re.fullmatch(r"[\w.,:@+/][\w.,:@+/=-]*", text):
        raise SettingsError(f"{text!r} cannot be the {what}; use letters, digits and . , : @ + / _ -")
    return text


def require_command(command: str) -> None:
    if not shutil.which(command):
        raise SettingsError(
            f"{command} was not found: run this on the cluster's login node, or use plain `filmscope run` here"
        )
