"""Which kind of recording a TIFF file is: a plain stack, a part of an OME set, or an array with time not first."""

from pathlib import Path

import tifffile

from filmscope._errors import RecordingError
from filmscope.recordings import _tiff_pages as pages
from filmscope.recordings._array import ArrayRecording, RawArray, axes_from_labels, axes_of, is_usual
from filmscope.recordings._recording import Recording
from filmscope.recordings._tiff import TiffRecording


def open_tiff(
    path: Path, dataset: str | None = None, axis_order: str | None = None, within: Path | None = None
) -> Recording:
    """The recording that the file holds, or is a part of."""
    with tifffile.TiffFile(path) as tiff:
        is_ome = bool(tiff.pages) and tiff.is_ome
        if tiff.pages and not is_ome and (reordered := _in_other_order(path, tiff, axis_order)):
            return reordered
    if is_ome:
        from filmscope.recordings._ome import open_ome

        if described := open_ome(path, dataset, within):
            return described
    return TiffRecording(path)


def _in_other_order(path: Path, tiff: tifffile.TiffFile, given: str | None) -> Recording | None:
    """An array that was saved with time not first has pages that are not frames."""
    labels = pages.shaped(tiff.pages.first).get("axes", "")
    order = given or axes_from_labels(labels)
    if not order or is_usual(order) or (not given and order.replace("c", "") == "tyx"):
        return None
    series = tiff.series[0]
    if is_usual(axes := axes_of(str(path), series.shape, order)):
        return None
    if series.dataoffset is None:
        raise RecordingError(
            f"{path}: its axes are in the order {axes} and it is compressed or scattered. Save it with time first."
        )
    stored = RawArray(path, series.dataoffset, series.shape, series.dtype.newbyteorder(tiff.byteorder))
    recording = ArrayRecording(path, stored, axes)
    recording.format, recording.details = "TIFF", {"axes": axes}
    return recording
