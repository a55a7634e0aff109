"""The frequency-wavenumber spectrum, in which each family of waves lies along the line f = v k."""

import numpy as np

from filmscope._tree import Group, Variable
from filmscope.waves._picture import Picture
from filmscope.waves._series import Floats

_FEWEST_FRAMES = 16
_SEGMENT, _MOST_SEGMENTS = 128, 12
_MOST_WAVENUMBERS = 32  # on each side of 0
_SHOWN = 0.999  # of the variance lies within the stored wavenumbers, if so few can hold it


def frequency_wavenumber(picture: Picture, rate: float, speed: float | None) -> Group | None:
    """Welch's method over time and place, with Hann windows. Gaps count as the mean profile.

    `speed`, in bins a frame, is that of the large waves. Where they move much less than a bin, successive frames are
    averaged, so that the few stored frequencies are the ones that matter.
    """
    from scipy import fft

    if picture.frames < _FEWEST_FRAMES:
        return None
    step = int(np.clip(2 / abs(speed), 1, np.clip(picture.frames // _SEGMENT, 1, 64))) if speed else 1
    length = min(_SEGMENT, picture.frames // 2 * 2)
    count = min(2 * (picture.frames - length * step) // (length * step) + 1, _MOST_SEGMENTS)
    window = np.outer(_hann(length), _hann(picture.bins)).astype(np.float32)
    size = 2 * picture.bins  # padding shows the lines more finely than the few waves in a picture would
    power, weight = np.zeros((length // 2 + 1, size)), 0.0
    for start in np.linspace(0, picture.frames - length * step, count).astype(np.intp).tolist():
        rows = picture.run(start, start + length * step).reshape(length, step, -1).mean(1)
        known = np.isfinite(rows)
        # The inverse transform along the wall makes the wavenumber positive for waves that go that way.
        transform = fft.ifft(fft.rfft(np.where(known, rows, 0) * window, axis=0), size, norm="forward")
        power += transform.real**2 + transform.imag**2
        weight += float(np.sum(window[known] ** 2))
    density = fft.fftshift(power, 1) * (step * picture.pitch / rate / max(weight, 1e-30))
    density[1:-1] *= 2
    order = np.arange(size) - size // 2
    held = np.cumsum(np.bincount(np.abs(order), density.sum(0)))
    most = int(np.clip(np.searchsorted(held, _SHOWN * held[-1]), 8, size // 2 - 1))
    stride = 1 if most <= 1.5 * _MOST_WAVENUMBERS else 2  # without the padding, twice the range fits
    shown = (np.abs(order) <= min(most, stride * _MOST_WAVENUMBERS)) & (order % stride == 0)
    return Group(
        {
            "frequency": Variable(fft.rfftfreq(length, step / rate), ("frequency",), "Hz"),
            "wavenumber": Variable(order[shown] / (size * picture.pitch), ("wavenumber",), "1/mm"),
            "density": Variable(density[:, shown].astype(np.float32), ("frequency", "wavenumber"), "mm3/Hz"),
        }
    )


def _hann(length: int) -> Floats:
    return np.sin(np.pi * (np.arange(length) + 0.5) / length) ** 2
