"""Finding the recordings among the inputs. Only headers are ever opened."""

import os
from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from filmscope.batch._found import LOOSE, NAMED, PART, Found, is_wanted, nothing_found, passed_over
from filmscope.batch._glance import Glance, glance_at
from filmscope.batch._in_folder import in_folder
from filmscope.batch._walk import Say, entries_of, identity_of, size_of, walk
from filmscope.recordings import HEADER_SUFFIXES, primary_file

__all__ = ["Found", "Say", "find_recordings", "is_wanted", "nothing_found", "passed_over", "recordings_below"]


def find_recordings(sources: Sequence[Path], output: Path, named: Collection[Path], say: Say) -> list[Found]:
    """What the inputs hold, each once, in an order that depends on names alone. `named` are the settings' files."""
    spared = {identity_of(path) for path in named} - {None}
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
    if primary.suffix.lower() in HEADER_SUFFIXES or primary != source:
        if source.parent not in listings:
            listings[source.parent] = defaultdict(list)
            with suppress(OSError):  # opening the recording will say why
                for entry in entries_of(source.parent):
                    listings[source.parent][Path(entry.name).stem.casefold()].append(Path(entry.path))
        alike = listings[source.parent][source.stem.casefold()]
        others = [path for path in alike if path != source and primary_file(path) == primary]
    size = sum(map(size_of, [source, *others]))
    return primary, Found(source, source.name, size, tuple(path.name for path in others), root=source.parent)


def _archive(root: Path, output: Path, spared: Collection[object], say: Say) -> list[Found]:
    found: list[Found] = []
    apart = None if root.is_relative_to(output) else output  # among the recordings, a name proves nothing
    glances: dict[Path, Glance] = {}

    def look(path: Path) -> Glance:
        if path not in glances:
            glances[path] = glance_at(path, root)
        return glances[path]

    for folder, files, problem in walk(root, say):
        for item in [Found(folder, "", 0, problem=problem)] if problem else in_folder(folder, files, apart, look):
            name = root.name if item.source == root else item.source.relative_to(root).as_posix()
            is_named = spared and item.source != root and identity_of(item.source) in spared
            found.append(replace(item, name=name, root=root, doubt=NAMED if is_named else item.doubt))
    found = _joined(found, glances)
    if all(item.doubt for item in found):
        # The user named this folder, and can have meant nothing but the pictures in it.
        meant = [item for item in found if item.source == root]
        meant = meant or [item for item in found if item.source.parent == root and item.source.is_file()]
        sure = {item.source for item in meant if item.doubt == LOOSE}
        found = [replace(item, doubt="") if item.source in sure else item for item in found]
        if root in sure:
            found = [item for item in found if item.source.parent != root or item.doubt != LOOSE]
    if not found:
        say(f"{root}: holds no recording")
    return sorted(found, key=lambda item: item.name.split("/"))


def _joined(found: list[Found], glances: Mapping[Path, Glance]) -> list[Found]:
    """A recording that lies in several files is one. It goes by the first of them."""
    wholes = {path: seen for path, seen in glances.items() if len(seen.files) > 1}
    owners = {os.path.realpath(file): seen for seen in wholes.values() for file in seen.files[1:]}
    sets = {item.source.with_suffix("") for item in found if item.source.suffix.lower() == ".set"}
    joined = []
    for item in found:
        if sets.intersection((item.source, item.source.parent)) and item.source.suffix.lower() != ".set":
            continue
        owner = owners.get(os.path.realpath(item.source)) if owners else None
        # A virtual dataset may be a mere excerpt, whose source is a recording too.
        if owner and owner.pixels >= glances.get(item.source, Glance()).pixels:
            item = replace(item, doubt=PART)
        elif item.source in wholes:
            parts = wholes[item.source].files
            item = replace(item, size=sum(map(size_of, parts)))
        joined.append(item)
    return joined
