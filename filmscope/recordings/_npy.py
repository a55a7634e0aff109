"""NumPy's .npy files."""

from pathlib import Path

from numpy.lib import format as npy

from filmscope.recordings._array import ArrayRecording, RawArray, axes_of


class NpyRecording(ArrayRecording):
    format = "NPY"

    def __init__(self, path: Path, axis_order: str | None = None) -> None:
        with path.open("rb") as file:
            version = npy.read_magic(file)
            read_header = npy.read_array_header_1_0 if version == (1, 0) else npy.read_array_header_2_0
            shape, fortran, dtype = read_header(file)
            first = file.tell()
        axes, order = axes_of(str(path), shape, axis_order), -1 if fortran else 1
        super().__init__(path, RawArray(path, first, shape[::order], dtype), axes[::order])
        self.details = {"order": "Fortran" if fortran else "C", "stored type": dtype.str, "axes": axes}
