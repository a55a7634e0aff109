"""What to draw."""

import math
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from filmscope._errors import SettingsError

_SIDES = ({"bottom"}, {"top"}, {"left"}, {"right"}, {"ring"}, {"bottom", "top"}, {"left", "right"})


@dataclass(frozen=True, kw_only=True)
class Scene:
    """A film, a camera, and what spoils the picture. Every defect is off by default.

    Lengths are in pixels and do not follow the picture's size: the tallest wave reaches about
    1.2 `base_px` + 3 `wave_px` from the wall. A shade runs from 0, the dark level, to 1, the bright level.
    """

    frames: int = 300
    height: int = 128
    width: int = 512
    fps: float = 3000.0
    px_per_mm: float = 30.0
    seed: int = 0

    # The wall
    side: str | tuple[str, ...] = "bottom"  # bottom, top, left, right, ring, or two opposite sides
    margin_px: float = 14.3  # from the picture's edge to the middle of the wall
    tilt_deg: float = 0.0  # positive where the wall's pixel position grows along it
    bend_px: float = 0.0  # how far the middle lies from the line through the ends, toward higher pixel numbers
    centre_offset_px: tuple[float, float] = (0.0, 0.0)  # [x, y] of a ring's centre from the picture's
    shake_px: float = 0.0  # root mean square movement across the wall, independent from frame to frame
    stretch: float = 0.0  # extra magnification at a curved wall, fading away from it

    # The film
    speed: float = 1.37  # m/s along the wall, positive toward higher pixel numbers
    spread: float = 0.0  # relative standard deviation of the large waves' speeds
    rough: float = 0.0  # root mean square of the roughness that each large wave carries, as a share of its height
    ripple_speed: float | None = None  # m/s, where the ripples are a family of their own
    base_px: float = 18.0
    ripple: float = 0.08  # root mean square, as a share of the base film
    ripple_length_px: float = 48.0
    wave_px: float = 26.0  # mean height of the large waves above the base film; each is 0.5 to 1.5 times this
    wave_length_px: float = 110.0  # area over height
    wave_spacing_px: float = 700.0  # mean; the spacing is random
    least_spacing_px: float = 0.0  # at most half of the mean
    train_px: float = 0.0  # trough-to-crest height of a periodic train
    train_length_px: float = 90.0
    lifetime_frames: float = math.inf  # how long ripples and waves keep their shape
    rogue_px: float = 0.0  # height of one extra wave...
    rogue_frame: int = 0  # ...whose crest is in the middle of this frame
    dry_share: float = 0.0  # share of the wall under dry patches, which travel with the waves
    opposite_scale: float = 0.6  # the second wall's film, as a share of the first's
    sag: float = 0.4  # a ring's film is 1 + sag times its mean at the bottom, and 1 - sag times at the top

    # The light and the camera
    appearance: Literal["fluorescent", "silhouette", "clear"] = "fluorescent"
    wall_shade: float | None = None  # by default 0 (fluorescent), 0.7 (silhouette) or 0.1 (clear)
    line_px: float = 3.0  # width of the dark line inside the interface of clear liquid
    bits: int = 12
    level: float = 0.6  # the bright level, as a share of full scale; above 1 it saturates
    background: float = 0.1  # the dark level, as a share of the bright level
    snr: float = 25.0  # bright minus dark, over the noise at the bright level; may be math.inf
    shot_share: float = 0.5  # the share of that noise's variance which grows with the light
    blur_px: float = 1.0  # standard deviation of the lens's Gaussian blur

    # Defects
    bubbles: float = 0.0  # mean number in view
    droplets: float = 0.0  # mean number in view
    stripes: float = 0.0  # root mean square gain along the wall; half of its variance drifts
    flicker: float = 0.0  # root mean square gain from frame to frame
    absorption_per_px: float = 0.0  # the liquid dims exponentially away from the wall
    band: float = 0.0  # how much the reflection beyond the interface looks like liquid, 0 to 1
    band_width: float = 0.3  # as a share of the thickness
    mirror: float = 0.0  # how much the film's mirror image in the wall looks like liquid, 0 to 1
    scratches: int = 0
    stains: int = 0
    room: float = 0.0  # shade added by lamps and windows reflected in the glass
    glare: float = 0.0  # share of the wall's length that glare hides

    def __post_init__(self) -> None:
        if not isinstance(self.side, str):
            object.__setattr__(self, "side", tuple(self.side))
        lengths = (self.ripple_length_px, self.wave_length_px, self.wave_spacing_px, self.train_length_px)
        rules = {
            "side is bottom, top, left, right, ring, or two opposite sides": set(self.sides) in _SIDES
            and len(set(self.sides)) == len(self.sides),
            "appearance is fluorescent, silhouette or clear": self.appearance in ("fluorescent", "silhouette", "clear"),
            "frames is at least 1, and height and width at least 8": self.frames > 0
            and min(self.height, self.width) >= 8,
            "bits is 1 to 16": 1 <= self.bits <= 16,
            "fps, px_per_mm, snr, lifetime_frames and the waves' lengths are positive": min(
                self.fps, self.px_per_mm, self.snr, self.lifetime_frames, *lengths
            )
            > 0,
            # These keep the thickness from going negative, so that its mean is known exactly.
            "base_px, wave_px, train_px and seed are not negative": min(
                self.base_px, self.wave_px, self.train_px, self.seed
            )
            >= 0,
            "ripple is 0 to 0.39": 0 <= self.ripple <= 0.39,
            "spread and rough are 0 to 0.3": 0 <= self.spread <= 0.3 and 0 <= self.rough <= 0.3,
            "least_spacing_px is 0 to half of wave_spacing_px": 0 <= self.least_spacing_px <= self.wave_spacing_px / 2,
            "dry_share is 0 to 0.8": 0 <= self.dry_share <= 0.8,
            "sag is -1 to 1": abs(self.sag) <= 1,
        }
        for rule, holds in rules.items():
            if not holds:
                raise SettingsError(f"In a simulated scene, {rule}.")

    @property
    def sides(self) -> tuple[str, ...]:
        return (self.side,) if isinstance(self.side, str) else self.side

    @property
    def shape(self) -> tuple[int, int, int]:
        return self.frames, self.height, self.width

    @property
    def dtype(self) -> np.dtype:
        return np.dtype(np.uint8 if self.bits <= 8 else np.uint16)

    @property
    def px_per_frame(self) -> float:
        return self.speed * 1000 * self.px_per_mm / self.fps

    @property
    def upright(self) -> bool:
        """Whether the wall runs down the picture."""
        return self.sides[0] in ("left", "right")

    @property
    def along_px(self) -> int:
        return self.height if self.upright else self.width

    @property
    def across_px(self) -> int:
        return self.width if self.upright else self.height


# Annular flow at the scales of Farias (2010), who filmed 21.7 px a millimetre: Scene(**ANNULAR). Disturbance waves
# 1 mm high and 12 mm long pass 30 times a second, each with its own speed, over slow ripples on a base film of 0.5 mm.
ANNULAR: dict[str, Any] = {
    "px_per_mm": 21.7,
    "speed": 3.0,
    "spread": 0.1,
    "rough": 0.1,
    "ripple_speed": 0.35,
    "base_px": 11.0,
    "ripple": 0.18,
    "ripple_length_px": 60.0,
    "wave_px": 22.0,
    "wave_length_px": 260.0,
    "wave_spacing_px": 2170.0,
    "least_spacing_px": 650.0,
    "lifetime_frames": 120.0,
}

# One telling case of each: Scene(**DEFECTS["bubbles"]).
DEFECTS: dict[str, dict[str, Any]] = {
    "bubbles": {"bubbles": 14},
    "droplets": {"droplets": 14},
    "stripes": {"stripes": 0.2},
    "flicker": {"flicker": 0.15},
    "absorption": {"absorption_per_px": 0.02},
    "saturation": {"level": 1.6},
    "low light": {"level": 0.08, "bits": 8, "snr": 5},
    "reflection band": {"band": 0.45},
    "mirror image": {"mirror": 0.35, "margin_px": 28.3, "wave_px": 22},
    "scratches": {"scratches": 6},
    "stains": {"stains": 5},
    "room": {"room": 0.4},
    "glare": {"glare": 1 / 3},
    "shake": {"shake_px": 1.2},
    "thin film": {"base_px": 1.8, "ripple": 0.2, "wave_px": 10, "dry_share": 0.2},
    "leaves the picture": {"wave_px": 95},
    "changing waves": {"lifetime_frames": 15},
    "periodic train": {"train_px": 14, "wave_px": 0, "ripple": 0},
    "tilted, bent wall": {"tilt_deg": 2, "bend_px": 3, "margin_px": 20.3},
    "stretch": {"stretch": 0.3},
    "silhouette": {"appearance": "silhouette"},
    "clear liquid": {"appearance": "clear"},
    "two walls": {"side": ("bottom", "top"), "height": 224},
    "ring": {"side": "ring", "height": 256, "width": 256, "base_px": 10, "wave_px": 12},
}
