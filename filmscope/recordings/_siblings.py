"""Files that share a stem, as a Photron header and its data do. Copies from Windows come in any letter case."""

from collections import defaultdict
from pathlib import Path
from typing import NamedTuple

from filmscope.recordings._remember import once_per_file

HEADER_SUFFIXES = (".cihx", ".cih")
DATA_SUFFIXES = (".mraw", ".avi")
_QUICKLY_LISTED = 200


class _Names(NamedTuple):
    spellings: dict[str, list[str]]

    @property
    def frames(self) -> int:
        """Only a large folder's listing is worth keeping: a folder's clock is too coarse to show every change."""
        return len(self.spellings) // _QUICKLY_LISTED


def sibling(path: Path, suffixes: tuple[str, ...]) -> Path | None:
    """The file beside `path` with its stem and the first of `suffixes` that there is."""
    try:
        spellings = _list_names(path.parent).spellings
    except OSError:
        return None
    for suffix in suffixes:
        for name in sorted(spellings.get(path.stem.lower() + suffix, ())):
            found = path.with_name(name)
            # Where both Run.avi and run.avi exist, run.cih belongs to the second alone.
            owned = any(
                Path(other).stem == found.stem for other in spellings.get(path.name.lower(), ()) if other != path.name
            )
            if found.stem == path.stem or not owned:
                return found
    return None


@once_per_file
def _list_names(folder: Path) -> _Names:
    spellings = defaultdict(list)
    for name in (entry.name for entry in folder.iterdir()):
        if name.lower().endswith(HEADER_SUFFIXES + DATA_SUFFIXES):
            spellings[name.lower()].append(name)
    return _Names(dict(spellings))
