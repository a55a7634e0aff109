"""One recording to measure."""

import os
from dataclasses import dataclass, field
from pathlib import Path

from filmscope.settings import Settings
from filmscope.store import Recipe, ledger, short_hash


@dataclass(frozen=True)
class Job:
    """Its paths are absolute, since a worker may start in another folder."""

    source: Path
    name: str  # the result's path below `output`, without ".h5"
    output: Path
    settings: Settings
    size: int = 0  # bytes, of all its files
    conditions: dict[str, str | float] = field(default_factory=dict, hash=False)  # the run sheet's other columns
    from_sheet: tuple[str, ...] = ()  # the settings that its row gave
    root: Path | None = None  # of its archive, outside which its data may not lie
    searched: bool = False  # it was found by searching that root, and not named alone
    problem: str = ""  # why it has failed already
    scale_origin: str = ""  # the layer of settings that gave its scale
    former_name: str = ""  # under which its result lies, if the recording has been renamed since
    succeeds: str = ""  # the fingerprint of the recording that had this name, and that last lay at this path

    @property
    def result_path(self) -> Path:
        return self.output / f"{self.name}.h5"

    @property
    def known_size(self) -> int | None:
        """None where the recording is out of reach."""
        return self.size if self.size or os.path.isfile(self.source) else None  # noqa: PTH113

    def asked(self, recipe: Recipe, size: int | None) -> ledger.Expected:
        """As the ledger keeps it."""
        detection = short_hash(recipe.detection)
        return ledger.Expected(str(self.source), size, recipe.settings_key, dict(self.conditions), detection)
