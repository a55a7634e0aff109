"""How fast storage gives up its files. They are read as bytes, so any format serves."""

import os
import shutil
import tempfile
from collections.abc import Iterable, Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from functools import partial
from pathlib import Path

from filmscope._errors import SettingsError
from filmscope.bench._machine import bytes_fetched, describe_device
from filmscope.bench._record import Storage
from filmscope.bench._timing import side_by_side, take_turns
from filmscope.recordings import SUFFIXES, open_recording

Piece = tuple[Path, int, int]  # a file, and a range of its bytes

_PIECE_BYTES = 2**26
_MOST_FILES = 4000


def evict(files: Iterable[Path]) -> None:
    """Ask the system to drop these files from its page cache. It may not."""
    for path in files:
        with suppress(OSError, AttributeError), path.open("rb") as file:
            with suppress(OSError):
                os.fsync(file.fileno())  # pages that are not yet on disk would stay
            os.posix_fadvise(file.fileno(), 0, 0, os.POSIX_FADV_DONTNEED)


@contextmanager
def files_to_read(path: Path, enough: int) -> Iterator[tuple[list[Path], bool]]:
    """Files on the storage of `path`, and whether they are scratch. Nothing is written among recordings."""
    if not os.path.exists(path):  # noqa: PTH110 (Path's raises where it may not look)
        raise SettingsError(f"{path}: there is no such folder or recording. Check the path, and that it is mounted.")
    if not path.is_dir():
        with open_recording(path) as recording:
            files = list(recording.files)
        yield files, False
        return
    sizes = _sizes_below(path, enough)
    files = sorted(sizes, key=lambda file: -sizes[file])
    with ExitStack() as cleanup:
        scratch = None
        if sum(sizes.values()) < enough and not any(file.suffix.lower() in SUFFIXES for file in files):
            with suppress(OSError):
                folder = cleanup.enter_context(tempfile.TemporaryDirectory(prefix=".filmscope-bench-", dir=path))
                scratch = _write_noise(Path(folder, "noise"), min(enough, shutil.disk_usage(path).free // 2))
        if not (scratch or files):
            raise SettingsError(f"{path}: holds nothing to read and cannot be written. Give a folder with recordings.")
        yield ([scratch], True) if scratch else (files, False)


def _sizes_below(root: Path, enough: int) -> dict[Path, int]:
    sizes, total = {}, 0
    for folder, _, names in os.walk(root):
        for file in (Path(folder, name) for name in sorted(names)):
            with suppress(OSError):
                if file.is_file() and os.access(file, os.R_OK) and (size := file.stat().st_size):
                    sizes[file] = size
                    total += size
            if total >= enough or len(sizes) >= _MOST_FILES:
                return sizes
    return sizes


def _write_noise(path: Path, size: int) -> Path:
    block = os.urandom(2**22 + 1)  # incompressible, and out of step with the blocks of a deduplicating store
    with path.open("wb") as file:
        file.writelines(block for _ in range(size // len(block) + 1))
    return path


def _pieces(files: Sequence[Path], most: int) -> list[Piece]:
    pieces = []
    for file in files:
        size = min(file.stat().st_size, most)
        pieces += [(file, start, min(start + _PIECE_BYTES, size)) for start in range(0, size, _PIECE_BYTES)]
        most -= size
    return pieces


def _read(pieces: Sequence[Piece], stride: int, wanted: int, threads: int) -> None:
    """The first `wanted` bytes of every `stride`. A small file is a picture, which is read whole."""

    def share(index: int) -> None:
        buffer = memoryview(bytearray(stride))
        for path, start, stop in pieces[index::threads]:
            part = buffer if stop < 32 * stride else buffer[:wanted]
            with path.open("rb", buffering=0) as file:
                for offset in range(start, stop, stride):
                    file.seek(offset)
                    file.readinto(part)

    side_by_side(share, threads)


def measure_storage(
    path: Path, files: Sequence[Path], *, scratch: bool, most: int, stride: int, band: int, threads: int, seconds: float
) -> Storage:
    """Read at most `most` bytes: all of them, and `band` of every `stride` as the job does."""
    try:
        trial = _pieces(files, min(most, _PIECE_BYTES))
        used = {piece[0] for piece in trial}
        reading = {"trial": partial(_read, trial, stride, stride, threads)}
        before = bytes_fetched()
        [took] = take_turns(reading, 1, before=lambda _: evict(used))["trial"]
        emptied = bytes_fetched() - before > _size(trial) / 2
        # Slow storage gets a smaller sample, so that it takes no longer.
        pieces = _pieces(files, min(most, max(int(_size(trial) * seconds / 6 / took), _PIECE_BYTES // 4)))
        used = {piece[0] for piece in pieces}
        wanted = {"whole": stride, "band": band, "band_cached": band}
        reads = {name: partial(_read, pieces, stride, count, threads) for name, count in wanted.items()}
        times = take_turns(reads, 3, seconds=seconds, before=lambda name: evict(() if name == "band_cached" else used))
    except OSError as error:
        raise SettingsError(f"{error.filename or path}: cannot be read ({error.strerror}). Check it.") from error
    size = _size(pieces)
    return Storage(
        path=str(path),
        device=describe_device(files[0]),
        scratch=scratch,
        sample_bytes=size,
        cache_emptied=emptied,
        **{name: [took * 1e9 / size for took in repeats] for name, repeats in times.items()},
    )


def _size(pieces: Sequence[Piece]) -> int:
    return sum(stop - start for _, start, stop in pieces)
