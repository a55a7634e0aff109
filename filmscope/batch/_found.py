"""What the search of an archive finds, and what is said of the things that it passes over."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path

from filmscope._errors import SettingsError
from filmscope.recordings import DAVIS_ADVICE, SUFFIXES, some
from filmscope.settings import Settings

# Each doubt ends the sentence "These are passed over, since ...".
LOOSE = "they are loose pictures, which are measured only when named as inputs or in the run sheet"
NAMED = "the settings use them"
PART = "they are parts of other recordings"
NO_FRAMES = "they hold no stack of frames"
UNREAD = "filmscope does not read their kind"
HEADERLESS = "they have no header: give recording.raw_size and recording.raw_type"
NO_READER = DAVIS_ADVICE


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
    if item.doubt != HEADERLESS:
        return not item.doubt
    try:
        return settings().recording.raw_size is not None
    except SettingsError:  # alone, they may need what the rows give
        return False


def passed_over(items: Sequence[Found]) -> list[str]:
    """A sentence for each kind of thing that was found and is not measured.

    More are named of the files that hold no frames, since any of them may be a damaged recording.
    """
    kinds: dict[tuple[str, str], list[str]] = defaultdict(list)
    for item in items:
        is_folder = item.doubt in (LOOSE, HEADERLESS, NO_READER) and item.source.is_dir()
        if item.doubt and not (is_folder and item.doubt == LOOSE):  # whose pictures are named one by one
            suffix = item.source.suffix.lower() if item.doubt == UNREAD else ""
            kinds[item.doubt, "folder" if is_folder else f"{suffix} file".strip()].append(item.name)
    return [
        f"passed over {len(names)} {kind}{'s' * (len(names) > 1)} ({some(names, 50 if doubt == NO_FRAMES else 5)}), "
        f"since {doubt}"
        for (doubt, kind), names in sorted(kinds.items())
    ]


def nothing_found(sources: Sequence[Path], found: Sequence[Found]) -> SettingsError:
    passed = "".join(f" It {sentence}." for sentence in passed_over(found))
    example = next((f" To measure {item.source}, name it as an input." for item in found if item.doubt == LOOSE), "")
    return SettingsError(
        f"{', '.join(map(str, sources))}: no recording was found at any depth.{passed}{example} A recording is a "
        f"folder of numbered images, or one of {', '.join(sorted(SUFFIXES))}."
    )
