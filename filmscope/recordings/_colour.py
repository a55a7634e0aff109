"""From colour and Bayer pictures to the one plane that is measured."""

import numpy as np

CHANNELS = ("grey", "red", "green", "blue")
_LUMA = np.array([0.299, 0.587, 0.114])  # ITU-R BT.601, which OpenCV uses too


def plane_of(picture: np.ndarray, channel: str, out: np.ndarray) -> None:
    """Write one plane of `picture`, (rows, width, samples), to `out`. Alpha is ignored."""
    if picture.shape[2] < 3:
        out[...] = picture[..., 0]
    elif channel != "grey":
        out[...] = picture[..., CHANNELS.index(channel) - 1]
    elif picture.dtype in (np.uint8, np.uint16):
        import cv2

        cv2.cvtColor(picture, cv2.COLOR_RGB2GRAY if picture.shape[2] == 3 else cv2.COLOR_RGBA2GRAY, dst=out)
    else:
        grey = sum(picture[..., k] * weight for k, weight in enumerate(_LUMA))
        out[...] = grey if out.dtype.kind == "f" else np.rint(grey)


def demosaic(mosaic: np.ndarray, pattern: str) -> np.ndarray:
    """Bilinear RGB. OpenCV's four-letter constants name the top-left pixels; its two-letter ones do not."""
    import cv2

    return cv2.cvtColor(mosaic, getattr(cv2, f"COLOR_Bayer{pattern}2RGB"))
