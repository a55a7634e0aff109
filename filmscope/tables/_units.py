"""The units that headings state, in one spelling, and what each measures."""

import re

from filmscope.tables._cells import name_key

_SPELLINGS = {
    r"deg(rees?)?_?c(elsius)?|celsius": "c",
    r"degrees?|grad|graus|grados": "deg",
    r"radians?": "rad",
    r"volts?|vdc": "v",
    r"m(illi)?volts?": "mv",
    r"secs?|seconds?": "s",
    r"msecs?|milliseconds?": "ms",
    r"usecs?|microseconds?": "us",
    r"minutes?": "min",
    r"hours?|hr": "h",
    r"met(er|re)s?": "m",
    r"centimet(er|re)s?": "cm",
    r"millimet(er|re)s?": "mm",
    r"microns?|micromet(er|re)s?": "um",
    r"pct": "percent",
}
_DIMENSIONS = {
    "length": "m cm mm um nm in inch",
    "time": "s ms us min h",
    "angle": "deg rad",
    "temperature": "c k f",
    "pressure": "pa kpa mpa hpa bar mbar bara barg psi",
    "fraction": "percent",
    "signal": "v mv ma counts",
    "frequency": "hz khz",
    "power": "w kw",
    "speed": "m_per_s mm_per_s",
    "mass flow": "kg_per_s kg_per_h g_per_s",
    "volume flow": "m3_per_s m3_per_h l_per_min l_per_s l_per_h",
    "density": "kg_per_m3 g_per_cm3",
    "viscosity": "pa_s mpa_s upa_s cp",
    "surface tension": "n_per_m mn_per_m",
    "specific heat": "j_per_kg_k kj_per_kg_k j_per_kgk kj_per_kgk",
    "conductivity": "w_per_m_k mw_per_m_k w_per_mk",
    "heat transfer": "w_per_m2_k kw_per_m2_k w_per_m2k",
    "mass flux": "kg_per_m2_s kg_per_m2s",
}
_DIMENSION_OF = {unit: dimension for dimension, units in _DIMENSIONS.items() for unit in units.split()}


def unit_key(unit: str) -> str:
    """`°C`, `degC` and `Deg C` are `c`; `Volts` is `v`; `kg/(m s)` is `kg_per_m_s`."""
    key = name_key(unit) or "deg" * bool(re.search("[°º]", unit))
    return next((short for spelling, short in _SPELLINGS.items() if re.fullmatch(spelling, key)), key)


def unit_of_heading(heading: str) -> str:
    """The known unit in which a heading ends, as in `Angle (°)`, `depth_um` and `Speed m/s`; else ""."""
    if (bracket := re.search(r"[(\[](.*)[)\]]$|([°º])$", heading)) and dimension(bracket[1] or bracket[2] or ""):
        return unit_key(bracket[1] or bracket[2])
    words = name_key(heading).split("_")
    for start in range(1, len(words)):
        if (unit := unit_key(" ".join(words[start:]))) in _DIMENSION_OF and words[start - 1] != "per":
            return unit
    return ""


def dimension(unit: str) -> str:
    """What the unit measures, such as "length"; "" for one that is not known."""
    return _DIMENSION_OF.get(unit_key(unit), "")
