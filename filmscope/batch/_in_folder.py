"""The recordings among one folder's files."""

import os
import re
from collections import defaultdict
from collections.abc import Callable, Iterator
from importlib.util import find_spec
from pathlib import Path

from filmscope.batch._found import HEADERLESS, LOOSE, NO_FRAMES, NO_READER, UNREAD, Found
from filmscope.batch._glance import Glance
from filmscope.batch._walk import size_of
from filmscope.recordings import (
    DAVIS_SUFFIXES,
    HDF5_SUFFIXES,
    HEADER_SUFFIXES,
    HEADERLESS_SUFFIXES,
    IMAGE_SUFFIXES,
    SUFFIXES,
    TIFF_SUFFIXES,
    numbered_series,
    primary_file,
    set_files,
    usual_step,
)

_LEAST_FRAMES = 8  # fewer numbered pictures are snapshots of the rig
_SURELY_FRAMES = 50  # so many are frames however they are numbered, as by a clock
# Notes, tables, settings and programs, which nobody takes for recordings.
_DOCUMENTS = re.compile(
    r"\.(txt|md|rst|log|out|err|pdf|docx?|od[ts]|rtf|tex|pptx?|html?|svg|[ct]sv|xls[xm]?|lvm|toml|json|ya?ml|xml|ini|cfg"
    r"|py|ipynb|m|sh|sbatch|bat|lnk|db|md5|sha256|ome|chd|exp|attr|scales)",
    re.IGNORECASE,
)
_LEAST_NAMELESS_BYTES = 2**20  # a smaller file with no suffix is a README or the like
_PICTURES, _HEADERLESS = tuple(IMAGE_SUFFIXES), tuple(HEADERLESS_SUFFIXES)

Look = Callable[[Path], Glance]


def in_folder(folder: Path, sizes: dict[str, int], output: Path | None, look: Look) -> Iterator[Found]:
    """Not yet named. `output` is the folder of results, if that lies apart from the recordings."""
    pictures = {name: size for name, size in sizes.items() if name.lower().endswith(_PICTURES)}
    others = {name: size for name, size in sizes.items() if name not in pictures}
    raw = {name: size for name, size in others.items() if name.lower().endswith(_HEADERLESS)}
    headers = [name for name in others if name.lower().endswith(HEADER_SUFFIXES)]

    series = _disjoint_series(list(pictures))
    stacks = _stacks(folder, pictures, [names for names, _ in series], look)
    yield from (Found(folder / name, "", pictures.pop(name)) for name in stacks)
    series = _disjoint_series(list(pictures)) if stacks else series
    # Photron's software may save several cameras' pictures in one folder, each with its header.
    stems = {os.path.splitext(name)[0].lower() for name in headers}  # noqa: PTH122
    headed = [names for names, is_frames in series if is_frames and names[0].lower().startswith(tuple(stems))]
    frames, is_frames = series[0] if series else ([], False)
    if len(headed) > 1:
        frames, is_frames = [name for names in headed for name in names], False
    elif len(frames) > 1:
        doubt = _reader_doubt(frames[0]) if is_frames else LOOSE
        yield Found(folder, "", sum(pictures[name] for name in frames), doubt=doubt)
    taken = set(frames) if is_frames or len(headed) > 1 else set()
    yield from (Found(folder / name, "", size, doubt=LOOSE) for name, size in pictures.items() if name not in taken)

    if not frames and len(raw) >= _SURELY_FRAMES and len(set(raw.values())) == 1:  # a file a frame
        yield Found(folder, "", sum(others.pop(name) for name in raw), doubt=HEADERLESS)
    for item in _files(folder, others, output, look):
        is_header_of_frames = is_frames and item.source.name in headers and not item.companions
        if not is_header_of_frames:
            yield item


def _files(folder: Path, sizes: dict[str, int], output: Path | None, look: Look) -> Iterator[Found]:
    groups: dict[Path, list[str]] = defaultdict(list)
    for name, size in sizes.items():
        path = folder / name
        suffix = path.suffix.lower()
        if suffix == ".set":
            # DaVis also keeps its projects, vector fields and calibrations as sets.
            files = _set_files(path)
            if any(file.suffix.lower() in (*DAVIS_SUFFIXES[:2], ".ims") for file in files):
                yield Found(path, "", sum(map(size_of, files)), doubt=_reader_doubt(name))
        elif suffix in (*HDF5_SUFFIXES, ".mat"):
            if not (_is_named_as_result(path, output) or (seen := look(path)).is_result):
                is_other = suffix == ".mat" and (seen.is_something_else or seen.frames == 1)  # a lab's own results
                yield Found(path, "", size, doubt=NO_FRAMES if is_other else "")
        elif primary := primary_file(path):
            groups[primary].append(name)
        elif not _DOCUMENTS.fullmatch(suffix) and (suffix or size >= _LEAST_NAMELESS_BYTES):
            yield Found(path, "", size, doubt=HEADERLESS if suffix in HEADERLESS_SUFFIXES else UNREAD)
    for primary, names in groups.items():
        companions = tuple(name for name in names if name != primary.name)
        yield Found(primary, "", sum(sizes[name] for name in names), companions)


def _disjoint_series(names: list[str]) -> list[tuple[list[str], bool]]:
    """The longest first, each with whether it is surely the frames of a recording."""
    found = []
    taken: set[str] = set()
    for series in numbered_series(names):
        if taken.isdisjoint(series.names):
            taken.update(series.names)
            count = len(series.names)
            is_frames = count >= _SURELY_FRAMES or _LEAST_FRAMES <= count <= 2 * usual_step(series.numbers)[1]
            found.append((series.names, is_frames or (series.clock and count >= 2 * _LEAST_FRAMES)))
    return found


def _stacks(folder: Path, sizes: dict[str, int], series: list[list[str]], look: Look) -> list[str]:
    """The pictures that are recordings of their own, or parts. A long series is judged by a few of its members."""
    stacks: list[str] = []
    judged: set[str] = set()
    for names in series:
        if len(names) >= _LEAST_FRAMES and names[0].lower().endswith(TIFF_SUFFIXES):
            sample = {names[0], names[len(names) // 2], names[-1], max(names, key=sizes.__getitem__)}
            seen = [each for name in sorted(sample) if (each := look(folder / name)).frames]
            kinds = {each.frames > len(each.files) for each in seen}
            if len(kinds) < 2 and not (True in kinds and any(len(each.files) > 1 for each in seen)):
                stacks += names if True in kinds else []
                judged.update(names)
    # One that cannot be read, or not all of it, may be a stack: it is to fail by name, not to be passed over.
    rest = (name for name in sizes if name not in judged and name.lower().endswith(TIFF_SUFFIXES))
    return stacks + [name for name in rest if not look(folder / name).is_picture]


def _set_files(path: Path) -> list[Path]:
    try:
        return set_files(path)
    except OSError:  # the walk reports that folder
        return []


def _reader_doubt(name: str) -> str:
    return NO_READER if name.lower().endswith(DAVIS_SUFFIXES) and find_spec("lvpyio") is None else ""


def _is_named_as_result(path: Path, output: Path | None) -> bool:
    """So that a damaged result is not taken for a recording. Elsewhere, files are judged by what they hold."""
    if path.suffix != ".h5" or not (output and path.is_relative_to(output)):
        return False
    return path.stem == "campaign" or Path(path.stem).suffix.lower() in SUFFIXES | HEADERLESS_SUFFIXES
