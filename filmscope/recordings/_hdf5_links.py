"""Following an HDF5 dataset into the other files that it is made of: by links, virtual mappings and external storage.

Left to itself, the library reads whatever is missing as zeros, and any file on the machine as pixels.
"""

import math
import os
from collections.abc import Iterator
from itertools import count, takewhile
from pathlib import Path

import h5py
import numpy as np

from filmscope._errors import RecordingError
from filmscope.recordings._choice import check_within

MAX_DEPTH = 100  # of groups within groups
MAX_MEMBERS = 50_000
_MAX_LINKS = 16  # in a row, as in the library
_CHUNK_CACHE_BYTES = 2**25


class Hdf5Files:
    """A recording's file, and each that it leads to. They stay open until `close`."""

    def __init__(self, path: Path, within: Path | None) -> None:
        self._path, self._within = path, within
        self._open: dict[str, h5py.File] = {}
        self._followed: set[tuple[str, str]] = set()
        self.others: dict[Path, None] = {}  # those that the frames come from, in the order met
        self.root = self._file(path)

    def close(self) -> None:
        for file in self._open.values():
            file.close()

    def datasets(self, *, linked: bool) -> Iterator[tuple[str, h5py.Dataset]]:
        """Each dataset of numbers once, by its name. Links to other files are followed only if `linked`."""
        seen, waiting, members = {self.root.id}, [("", self.root, 0)], 0
        while waiting:
            above, group, depth = waiting.pop()
            members += len(group)
            if depth > MAX_DEPTH or members > MAX_MEMBERS:
                raise RecordingError(
                    f"{self._path}: its groups are nested more than {MAX_DEPTH} deep, or have over {MAX_MEMBERS} "
                    "members, so it is not searched. Name the frames with recording.dataset."
                )
            for name in group:
                link = group.get(name, getlink=True)
                if isinstance(link, h5py.HardLink) or (linked and isinstance(link, h5py.ExternalLink)):
                    node = self.find(name, group, note=False)
                    if node is None or node.id in seen or name.startswith("#"):  # MATLAB keeps its cells in #refs#
                        continue
                    seen.add(node.id)
                    if isinstance(node, h5py.Group):
                        waiting.append((f"{above}/{name}", node, depth + 1))
                    elif isinstance(node, h5py.Dataset) and node.shape and node.dtype.kind in "buif":
                        yield f"{above}/{name}", node

    def find(self, name: str, group: h5py.Group, *, note: bool = True, links: int = 0) -> h5py.HLObject | None:
        """`group[name]`, a link at a time. `note` counts the files on the way among the recording's."""
        if links > _MAX_LINKS:
            raise RecordingError(f"{self._path}: its links to {name} go round in a loop. Export it again.")
        node = group.file if name.startswith("/") else group
        for part in (part for part in name.split("/") if part not in ("", ".")):
            link = node.get(part, getlink=True) if isinstance(node, h5py.Group) else None
            if isinstance(link, h5py.ExternalLink):
                file = self._file(self._located(link.filename, node, note=note))
                node = self.find(link.path, file, note=note, links=links + 1)
                if node is None:
                    raise self._missing(f"{link.path} in {link.filename}")
            elif isinstance(link, h5py.SoftLink):
                node = self.find(link.path, node, note=note, links=links + 1)
            else:
                node = None if link is None else node[part]
        return node

    def follow(self, data: h5py.Dataset, depth: int = 0) -> None:
        """Note every file that holds some of `data`, and refuse it if any of that is missing."""
        if depth > _MAX_LINKS:
            raise RecordingError(f"{self._path}: its virtual datasets go round in a loop. Export it again.")
        if data.is_virtual:
            self._follow_virtual(data, depth)
        if self.segments(data) and depth and not all(Path(name).is_absolute() for name, _, _ in data.external):
            raise RecordingError(f"{self._path}: it maps {data.name}, which is external storage. Give that directly.")

    def segments(self, data: h5py.Dataset) -> list[tuple[Path, int, int]]:
        """Each file, offset and length of its external storage, sought beside it and not in the working folder."""
        found, wanted = [], data.size * data.id.get_type().get_size()
        for name, offset, size in data.external or ():
            if (size := min(size, wanted)) > 0:
                path = self._located(name, data, variable="HDF5_EXTFILE_PREFIX", moved=False)
                if path.stat().st_size < offset + size:
                    raise self._missing(f"the end of {name}")
                found.append((path, offset, size))
                wanted -= size
        return found

    def _follow_virtual(self, data: h5py.Dataset, depth: int) -> None:
        mapped = 0.0
        for place, file_name, name, part in data.virtual_sources():
            is_open_ended = place.get_select_type() == h5py.h5s.SEL_HYPERSLABS and _is_unlimited(place)
            points = math.inf if is_open_ended else place.get_select_npoints()
            mapped += points
            for each_file, each_name in self._numbered(data, file_name, name):
                own = each_file == "."
                file = data.file if own else self._file(self._located(each_file, data, variable="HDF5_VDS_PREFIX"))
                source = self.find(each_name, file)
                if not isinstance(source, h5py.Dataset) or not (is_open_ended or _covers(source, part, points)):
                    raise self._missing(f"some or all of {each_name} in {each_file}")
                if (key := (source.file.filename, source.name)) not in self._followed:
                    self.follow(source, depth + 1)
                    self._followed.add(key)
        if mapped < data.size:
            raise self._missing(f"a source for {1 - mapped / data.size:.0%} of {data.name}")

    def _numbered(self, data: h5py.Dataset, file_name: str, name: str) -> list[tuple[str, str]]:
        """%b in a name stands for 0, 1, 2 and so on, as far as there are sources."""

        def spelt(number: int) -> tuple[str, str]:
            file, inner = (
                "%".join(p.replace("%b", str(number)) for p in text.split("%%")) for text in (file_name, name)
            )
            return file, inner

        def exists(source: tuple[str, str]) -> bool:
            if source[0] != "." and not any(path.exists() for path in _candidates(source[0], data, moved=True)):
                return False
            file = data.file if source[0] == "." else self._file(self._located(source[0], data))
            return self.find(source[1], file) is not None

        return [spelt(0), *takewhile(exists, map(spelt, count(1)) if spelt(0) != spelt(1) else ())]

    def _located(
        self, name: str, holder: h5py.HLObject, *, variable: str = "", moved: bool = True, note: bool = True
    ) -> Path:
        """The file that the library will take `name` for."""
        if os.environ.get(variable, "") not in ("", "${ORIGIN}"):
            raise RecordingError(f"{self._path}: {variable} is set, and would send it to other files. Unset that.")
        path = next((path for path in _candidates(name, holder, moved=moved) if path.exists()), None)
        if path is None or not path.is_file():
            raise self._missing(name)
        check_within(self._path, path, self._within)
        if note and os.path.realpath(path) != self.root.filename:
            self.others[Path(os.path.normpath(path))] = None
        return path

    def _file(self, path: Path) -> h5py.File:
        real = os.path.realpath(path)
        if real not in self._open:
            try:
                # Network mounts often have no locks, and reading needs none.
                self._open[real] = h5py.File(real, "r", locking=False, rdcc_nbytes=_CHUNK_CACHE_BYTES)
            except OSError as problem:
                if path == self._path:
                    raise
                raise RecordingError(f"{self._path}: its part {path} cannot be read ({problem}). Copy it.") from None
        return self._open[real]

    def _missing(self, what: str) -> RecordingError:
        return RecordingError(
            f"{self._path}: its frames are kept elsewhere, and {what} is missing. Run again once all of it is there."
        )


def written_frames(data: h5py.Dataset, axis: int = 0) -> int:
    """How far `axis` is filled. Frames for which room was declared, and which were never written, read as black."""
    if data.is_virtual or data.external:
        return data.shape[axis]
    if data.chunks is None:
        return data.shape[axis] if data.id.get_storage_size() else 0
    grid = [-(-size // chunk) for size, chunk in zip(data.shape, data.chunks, strict=True)]
    if data.id.get_num_chunks() >= math.prod(grid):
        return data.shape[axis]
    starts: list[int] = []
    data.id.chunk_iter(lambda chunk: starts.append(chunk.chunk_offset[axis]))
    blocks, counts = np.unique(np.array(starts, np.int64) // data.chunks[axis], return_counts=True)
    is_whole = (blocks == np.arange(len(blocks))) & (counts == math.prod(grid) // grid[axis])
    return min(int(np.logical_and.accumulate(is_whole).sum()) * data.chunks[axis], data.shape[axis])


def _candidates(name: str, holder: h5py.HLObject, *, moved: bool) -> list[Path]:
    """In the library's order. Where an absolute path leads nowhere, it tries that name beside the referring file."""
    folder, path = Path(holder.file.filename).parent, Path(name)
    return [path, folder / path.name] if path.is_absolute() and moved else [folder / path]


def _is_unlimited(space: h5py.h5s.SpaceID) -> bool:
    if not space.is_regular_hyperslab():
        return False
    _, _, counts, blocks = space.get_regular_hyperslab()
    return h5py.h5s.UNLIMITED in (*counts, *blocks)


def _covers(source: h5py.Dataset, part: h5py.h5s.SpaceID, points: float) -> bool:
    """Whether all that is mapped from `source` has been written."""
    if not source.shape:
        return False
    extent = (written_frames(source), *source.shape[1:])
    if part.get_select_type() != h5py.h5s.SEL_HYPERSLABS:
        return math.prod(extent) >= points
    last = part.get_select_bounds()[1]
    return len(last) == len(extent) and all(index < size for index, size in zip(last, extent, strict=True))
