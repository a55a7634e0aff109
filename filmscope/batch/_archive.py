"""Finding the recordings below a folder. Only TIFF and HDF5 headers are ever opened."""

import os
import re
from collections import Counter, defaultdict, deque
from collections.abc import Callable, Collection, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import pairwise
from pathlib import Path

from filmscope._errors import FilmscopeError, SettingsError
from filmscope.recordings import FORMATS, IMAGE_SUFFIXES, numbered_series, open_recording, primary_file
from filmscope.settings import Settings
from filmscope.store import is_result

Say = Callable[[str], None]
LOOSE = "loose picture"
NAMED = "named by the settings"
UNREAD = "of a kind that is not read"

_LEAST_FRAMES = 8  # fewer numbered pictures are snapshots of the rig
_SURELY_FRAMES = 50  # so many are frames however they are numbered, as by a clock
_SUFFIXES = frozenset(suffix for entry in FORMATS for suffix in entry.suffixes)
_MAY_BE_STACKS = (".tif", ".tiff", ".btf", ".tf8")
_HEADERS = (".cih", ".cihx")
# Notes, tables, settings and programs, which nobody takes for recordings.
_DOCUMENTS = re.compile(
    r"\.(txt|md|rst|log|out|err|pdf|docx?|od[ts]|rtf|tex|pptx?|html?|svg|[ct]sv|xls[xm]?|lvm|toml|json|ya?ml|xml|ini|cfg"
    r"|py|ipynb|m|sh|sbatch|bat|lnk|db|md5|sha256)",
    re.IGNORECASE,
)
_LEAST_NAMELESS_BYTES = 2**20  # a smaller file with no suffix is a README or the like
_SYSTEM_FOLDERS = {"__macosx", "$recycle.bin", "system volume information", "lost+found", "@eadir", "#recycle"}


@dataclass(frozen=True)
class Found:
    """A recording or, if it has a `doubt`, something that is measured only when a run sheet asks for it."""

    source: Path
    name: str
    size: int
    companions: tuple[str, ...] = ()  # the names of its other files: a header's data
    doubt: str = ""
    problem: str = ""  # why it has failed already: a folder that cannot be read
    root: Path | None = None  # of its archive, outside which its data may not lie


def is_wanted(item: Found, settings: Callable[[], Settings]) -> bool:
    """Whether it is measured with no row of a run sheet to ask for it."""
    return not item.doubt


def passed_over(items: Sequence[Found]) -> list[str]:
    """A sentence for each kind of thing that was found and is not measured."""
    sentences = []
    if loose := [item.name for item in items if item.doubt == LOOSE and not item.source.is_dir()]:
        sentences.append(f"loose pictures are passed over, unless named as inputs or in the run sheet: {_some(loose)}")
    if spared := [item.name for item in items if item.doubt == NAMED]:
        sentences.append(f"passed over, since the settings use them: {_some(spared)}")
    unread = defaultdict(list)
    for item in items:
        if item.doubt == UNREAD:
            unread[item.source.suffix.lower()].append(item.name)
    for suffix, names in sorted(unread.items()):
        kind = f"{len(names)} {suffix or 'suffixless'} file{'s' * (len(names) > 1)}"
        sentences.append(f"passed over {kind}, a kind that filmscope does not read: {_some(names)}")
    return sentences


def _some(names: Sequence[str]) -> str:
    return ", ".join(names[:5]) + f" and {len(names) - 5} more" * (len(names) > 5)


def find_recordings(sources: Sequence[Path], output: Path, named: Collection[Path], say: Say) -> list[Found]:
    """What the inputs hold, each once, in an order that depends on names alone. `named` are the settings' files."""
    spared = {_identity(path) for path in named} - {None}
    found: dict[Path, Found] = {}
    listings: dict[Path, dict[str, list[Path]]] = {}
    for source in sources:
        if os.path.isdir(source):  # noqa: PTH112 (Path's raises where it may not look)
            items = [(item.source, item) for item in _archive(source, output, spared, say)]
        else:
            items = [_named_file(source, listings)]
        for primary, item in items:
            if primary not in found or found[primary].doubt or found[primary].source != primary == item.source:
                found[primary] = item
    return list(found.values())


def recordings_below(folder: Path) -> list[Path]:
    """What `run` would measure in a folder."""
    return [item.source for item in _archive(folder, folder, (), lambda _: None) if not (item.doubt or item.problem)]


def _named_file(source: Path, listings: dict[Path, dict[str, list[Path]]]) -> tuple[Path, Found]:
    """It keeps the name that it was given by, whether that is the header's or the data's."""
    primary = primary_file(source) or source
    others = []
    if primary.suffix.lower() in _HEADERS or primary != source:
        if source.parent not in listings:
            listings[source.parent] = defaultdict(list)
            with suppress(OSError):  # opening the recording will say why
                for entry in _entries(source.parent):
                    listings[source.parent][Path(entry.name).stem.casefold()].append(Path(entry.path))
        alike = listings[source.parent][source.stem.casefold()]
        others = [path for path in alike if path != source and primary_file(path) == primary]
    size = sum(map(_size, [source, *others]))
    return primary, Found(source, source.name, size, tuple(path.name for path in others), root=source.parent)


def _archive(root: Path, output: Path, spared: Collection[object], say: Say) -> list[Found]:
    found: list[Found] = []
    apart = None if root.is_relative_to(output) else output  # among the recordings, a name proves nothing
    for folder, files, problem in _walk(root, say):
        for item in [Found(folder, "", 0, problem=problem)] if problem else _in_folder(folder, files, apart):
            name = root.name if item.source == root else item.source.relative_to(root).as_posix()
            is_named = spared and item.source != root and _identity(item.source) in spared
            found.append(replace(item, name=name, root=root, doubt=NAMED if is_named else item.doubt))
    if all(item.doubt for item in found):
        # The user named this folder, and can have meant nothing but the pictures in it.
        meant = [item for item in found if item.source == root]
        meant = meant or [item for item in found if item.source.parent == root and item.source.is_file()]
        sure = {item.source for item in meant if item.doubt == LOOSE}
        found = [replace(item, doubt="") if item.source in sure else item for item in found]
        if root in sure:
            found = [item for item in found if item.source.parent != root]
    if not found:
        say(f"{root}: holds no recording")
    return sorted(found, key=lambda item: item.name.split("/"))


def _walk(root: Path, say: Say) -> Iterator[tuple[Path, list[Path], str]]:
    """Each folder once, with its files or else the reason why it cannot be read.

    Links come last, so that a folder goes by its real name if it has one here.
    """
    seen: set[object] = set()
    waiting = deque([root])
    real_root = Path(os.path.realpath(root))
    while waiting:
        folder = waiting.popleft()
        identity = _identity(folder)
        if identity and identity in seen:
            say(f"{folder}: passed over, since it leads to a folder that is searched already")
            continue
        seen.add(identity)
        try:
            entries = _entries(folder)
        except OSError as error:
            advice = "Check its permissions, and that its storage is mounted."
            yield folder, [], f"{folder}: the folder cannot be read ({error.strerror}). {advice}"
            continue
        files = []
        for entry in entries:
            path = folder / entry.name
            if not entry.is_symlink():
                if entry.is_dir():
                    waiting.appendleft(path)
                elif entry.is_file():
                    files.append(path)
            elif os.path.isdir(path):  # noqa: PTH112
                target = os.path.realpath(path)
                if real_root.is_relative_to(target) or Path(os.path.realpath(folder)).is_relative_to(target):
                    say(f"{path}: passed over, since it is a link to a folder above it")
                else:
                    waiting.append(path)
            elif path.suffix.lower() in _SUFFIXES:  # if it is broken, it fails by name
                files.append(path)
            elif not os.path.exists(path):  # noqa: PTH110
                say(f"{path}: passed over, since it is a link that leads nowhere")
        yield folder, files, ""


def _entries(folder: Path) -> list[os.DirEntry[str]]:
    with os.scandir(folder) as entries:
        shown = [entry for entry in entries if not entry.name.startswith((".", "~$"))]
    return sorted((entry for entry in shown if entry.name.lower() not in _SYSTEM_FOLDERS), key=lambda entry: entry.name)


def _in_folder(folder: Path, files: list[Path], output: Path | None) -> Iterator[Found]:
    """The recordings of one folder, not yet named."""
    groups: dict[Path, list[Path]] = defaultdict(list)
    pictures = {}
    for path in files:
        if path.suffix.lower() in IMAGE_SUFFIXES:
            pictures[path.name] = _size(path)
        elif (primary := primary_file(path)) is None:
            if not _DOCUMENTS.fullmatch(path.suffix) and (path.suffix or _size(path) >= _LEAST_NAMELESS_BYTES):
                yield Found(path, "", _size(path), doubt=UNREAD)
        elif not _is_own(path, output):
            groups[primary].append(path)
    for name in _stacks(folder, pictures):
        yield Found(folder / name, "", pictures.pop(name))
    series = next(iter(numbered_series(list(pictures))), [])
    is_frames = _is_frames([number for number, _ in series])
    if len(series) > 1:
        yield Found(folder, "", sum(pictures[name] for _, name in series), doubt="" if is_frames else LOOSE)
    frames = {name for _, name in series} if is_frames else ()
    yield from (Found(folder / name, "", size, doubt=LOOSE) for name, size in pictures.items() if name not in frames)
    for primary, paths in groups.items():
        if is_frames and paths == [primary] and primary.suffix.lower() in _HEADERS:
            continue  # the camera saved its frames as pictures
        yield Found(primary, "", sum(map(_size, paths)), tuple(path.name for path in paths if path != primary))


def _is_frames(numbers: list[int]) -> bool:
    if len(numbers) < _LEAST_FRAMES:
        return False
    steps = Counter(after - before for before, after in pairwise(numbers))
    return len(numbers) >= _SURELY_FRAMES or 2 * max(steps.values()) >= len(numbers)


def _stacks(folder: Path, sizes: dict[str, int]) -> list[str]:
    """The pictures that are recordings of their own. A long series is judged by a few of its members."""
    names = [name for name in sizes if name.lower().endswith(_MAY_BE_STACKS)]
    stacks: list[str] = []
    series = [name for _, name in next(iter(numbered_series(names)), [])]
    if len(series) >= _LEAST_FRAMES:
        sample = {series[0], series[len(series) // 2], series[-1], max(series, key=sizes.__getitem__)}
        kinds = {frames > 1 for name in sample if (frames := _frames(folder / name))}
        if len(kinds) < 2:
            stacks = series if True in kinds else []
            names = sorted(set(names) - set(series))
    # One that cannot be read may be a stack: it is to fail by name, not to be passed over.
    return stacks + [name for name in names if _frames(folder / name) != 1]


def _frames(path: Path) -> int:
    try:
        with open_recording(path) as recording:
            return len(recording)
    except FilmscopeError:
        return 0


def _is_own(path: Path, output: Path | None) -> bool:
    """Files are judged, not folders, since results may lie among the recordings and be moved about."""
    if path.suffix != ".h5":
        return False
    if output and path.is_relative_to(output):  # by name, so that a damaged result is not taken for a recording
        return path.stem == "campaign" or Path(path.stem).suffix.lower() in _SUFFIXES or is_result(path)
    return is_result(path)


def nothing_found(sources: Sequence[Path], found: Sequence[Found]) -> SettingsError:
    example = next(
        (f" To measure {item.source} ({item.doubt}), name it as an input." for item in found if item.doubt != UNREAD),
        "",
    )
    example += "".join(f" It {sentence}." for sentence in passed_over([i for i in found if i.doubt == UNREAD]))
    return SettingsError(
        f"{', '.join(map(str, sources))}: no recording was found at any depth. A recording is a folder of numbered "
        f"images, or one of {', '.join(sorted(_SUFFIXES))}.{example}"
    )


def _identity(path: Path) -> object:
    try:
        status = path.stat()
    except OSError:
        return None
    return (status.st_dev, status.st_ino) if status.st_ino else os.path.realpath(path)  # some shares have no inodes


def _size(path: Path) -> int:
    try:
        return path.stat().st_size
    except OSError:  # its task will say why
        return 0
