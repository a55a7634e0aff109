"""Flags, shares, names and units as a reader is told them."""

import re

HEADLINES = {"mean_thickness": "mm", "wave_speed": "m/s"}  # what a recording is measured for, with the units

_WORDS = {
    "good": "interface, unflagged",
    "dry": "dry wall",
    "thin": "thin: measured by brightness",
    "crowded": "near a bubble or second edge",
    "saturated": "sensor saturated",
    "steep": "beside a step",
    "wall_lost": "shaking wall lost",
    "marked": "behind a fixed mark",
    "no_edge": "missing: no edge found",
    "out_of_picture": "missing: film leaves the region",
    "stray_edge": "missing: stray edge",
    "no_light": "missing: no light",
    "hidden": "missing: hidden by mark or glare",
    "unexplained": "missing: frame unlike the rest",
}

FILM_SOURCES = {
    "record": "the scatter of a finite record: how another recording of this flow would differ",
    "interface": "finding the edge in one sample, from its noise and sharpness",
    "edge shape": "a lopsided or clipped edge, which all samples share",
    "wall": "the wall's position, which all frames share",
    "wall motion": "finding a shaking wall in one frame",
    "gamma": "how the grey levels were encoded, which moves a blurred edge",
    "scale": "pixels a millimetre",
    "distortion": "the rest of the calibration's fit",
    "reflection": "the correction for a round pipe's reflection",
    "lag": "the waves' travel time: noise, and the scatter between the waves of a finite record",
    "interpolation": "what is left of the bias toward whole samples",
    "wave shape": "waves that change as they travel have two speeds, of which the middle is given",
}


def flag_words(meaning: str) -> str:
    return _WORDS.get(meaning, meaning.replace("_", " "))


def percent(share: float) -> str:
    """Rounding never makes some look like none, or most like all."""
    if 0 < share < 0.001:
        return "<0.1 %"
    return ">99.9 %" if 0.999 < share < 1 else f"{100 * share:.1f} %"


def label(name: str) -> str:
    return name.replace("_", " ")


def pretty_units(units: str) -> str:
    """`mm2/Hz` as mm²/Hz; nothing for a pure number."""
    return "" if units == "1" else re.sub(r"(?<=[a-zA-Z])[23]\b", lambda power: "²³"[int(power[0]) - 2], units)


def with_units(name: str, units: str) -> str:
    return f"{name} ({pretty_units(units)})" if pretty_units(units) else name
