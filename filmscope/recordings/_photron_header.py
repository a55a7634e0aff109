"""Photron's camera information headers: .cih is text, and .cihx is XML amid binary data."""

import math
from pathlib import Path
from typing import Any, NamedTuple

from filmscope._errors import RecordingError

_MOST_BYTES = 2**26
_FIELDS = {  # the key in a .cih, and the path in a .cihx
    "rate": ("Record Rate(fps)", "recordInfo/recordRate"),
    "step": ("Save Step", "frameInfo/skipFrame"),
    "frames": ("Total Frame", "frameInfo/totalFrame"),
    "start": ("Start Frame", "frameInfo/startFrame"),
    "width": ("Image Width", "imageDataInfo/resolution/width"),
    "height": ("Image Height", "imageDataInfo/resolution/height"),
    "bits": ("Color Bit", "imageDataInfo/colorInfo/bit"),
    "colour": ("Color Type", "imageDataInfo/colorInfo/type"),
    "depth": ("EffectiveBit Depth", "imageDataInfo/effectiveBit/depth"),
    "side": ("EffectiveBit Side", "imageDataInfo/effectiveBit/side"),
    "container": ("File Format", "imageFileInfo/fileFormat"),
    "shutter": ("Shutter Speed(s)", "recordInfo/shutterSpeed"),
    "shutter_ns": ("Shutter Type2(nsec)", "recordInfo/shutterSpeedNsec"),
    "camera": ("Camera Type", "deviceInfo/deviceName"),
}


class PhotronHeader(NamedTuple):
    path: Path
    shape: tuple[int, int, int]
    bits: int  # as stored
    depth: int  # as the sensor gave them
    shifted: bool  # to the high end of the stored word
    colour: bool
    container: str  # in lower case
    rate: float | None  # the camera's, of which every `step`th frame was saved
    step: int
    start: int
    exposure_s: float | None
    camera: str

    @property
    def details(self) -> dict[str, Any]:
        return {"camera": self.camera or "not recorded", "header rate": self.rate or 0, "save step": self.step}


def read_header(path: Path) -> PhotronHeader:
    with path.open("rb") as file:
        text = file.read(min(path.stat().st_size, _MOST_BYTES)).decode("latin-1")  # comments come in any code page
    if "<cih>" in text:
        fields = {name: _element(text, f"cih/{where}") for name, (_, where) in _FIELDS.items()}
    else:
        lines = (line.partition(":") for line in reversed(text.split("\n")))  # reversed, so that the first wins
        values = {key.strip(): value.strip() for key, _, value in lines}
        fields = {name: values.get(key, "") for name, (key, _) in _FIELDS.items()}

    def whole(name: str, default: int | None = None) -> int:
        if not fields[name] and default is not None:
            return default
        try:
            if abs(number := int(fields[name])) < 2**40:
                return number
        except ValueError:
            pass
        raise RecordingError(
            f"{path}: not a Photron header, or a damaged one: its {_FIELDS[name][0]} is missing or no whole number. "
            "Copy or export the recording again."
        )

    shutter_ns, shutter = _positive(fields["shutter_ns"]), _positive(fields["shutter"].removeprefix("1/"))
    return PhotronHeader(
        path,
        (whole("frames"), whole("height"), whole("width")),
        whole("bits"),
        whole("depth", 0),
        fields["side"].lower() == "higher",
        fields["colour"].lower().startswith("colo"),
        fields["container"].lower(),
        _positive(fields["rate"]),
        max(whole("step", 1), 1),
        whole("start", 0),
        shutter_ns / 1e9 if shutter_ns else 1 / shutter if shutter else None,
        fields["camera"],
    )


def _element(text: str, where: str) -> str:
    """Cut out by its tags, because a parser would refuse the whole header for a stray byte in a comment."""
    for tag in where.split("/"):
        text = text.partition(f"<{tag}>")[2].partition(f"</{tag}>")[0]
    return text.strip()


def _positive(text: str) -> float | None:
    try:
        number = float(text.replace(",", "."))
    except ValueError:
        return None
    return number if 0 < number < math.inf else None
