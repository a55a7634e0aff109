"""Flags and shares as a reader is told them."""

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
    "no_light": "missing: column never lit",
    "hidden": "missing: hidden by mark or glare",
}


def flag_words(meaning: str) -> str:
    return _WORDS.get(meaning, meaning.replace("_", " "))


def percent(share: float) -> str:
    """Rounding never makes some look like none, or most like all."""
    if 0 < share < 0.001:
        return "<0.1 %"
    return ">99.9 %" if 0.999 < share < 1 else f"{100 * share:.1f} %"
