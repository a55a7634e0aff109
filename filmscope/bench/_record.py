"""What a benchmark found, and its JSON file. Times are in seconds, one for each repeat."""

import json
from pathlib import Path
from typing import Annotated, Any, Self

from pydantic import BaseModel, ConfigDict, Field, PositiveFloat, PositiveInt, ValidationError, model_validator

from filmscope._errors import SettingsError
from filmscope.store import replacing

FORMAT = "filmscope bench"
FORMAT_VERSION = 1
_MOST_BYTES = 2**24

Times = Annotated[list[Annotated[float, Field(gt=1e-30, lt=1e30)]], Field(min_length=2)]


class _Model(BaseModel):
    model_config = ConfigDict(frozen=True, allow_inf_nan=False)


class Workload(_Model):
    """A simulated clip, repeated to make a short and a long recording."""

    name: str
    revision: int = 1  # of the scene, and of the way of timing
    width: PositiveInt
    height: PositiveInt
    clip_frames: PositiveInt
    short_frames: PositiveInt
    long_frames: PositiveInt

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        if self.long_frames <= self.short_frames:
            raise ValueError("the long recording must be longer than the short one")
        return self

    @property
    def frame_bytes(self) -> int:
        return self.width * self.height * 2


class Machine(_Model):
    processor: str
    vector_instructions: list[str]
    cores: PositiveInt
    cores_allowed: PositiveInt
    memory_bytes: int | None
    system: str
    versions: dict[str, str]


class Answers(_Model):
    """A result against the simulator's truth."""

    measured: float  # share of the samples
    rms_px: float
    speed_error: float  # relative


class Job(_Model):
    """The whole job on as many recordings as workers; the times are for one recording."""

    workers: PositiveInt
    short: Times
    long: Times


class Storage(_Model):
    """The times are for a gigabyte of file, with a reader on each core."""

    path: str
    device: str
    scratch: bool  # a file was written for the purpose, as against reading the user's
    sample_bytes: PositiveInt
    cache_emptied: bool
    whole: Times  # every byte
    band: Times  # only the rows that a film reaches, as the job reads
    band_cached: Times


class Archive(_Model):
    terabytes: PositiveFloat = 10
    recording_frames: PositiveInt = 10_000


class Record(_Model):
    date: str
    workload: Workload
    machine: Machine
    answers: Answers
    stages: dict[str, Times]  # for the long recording, on one core
    jobs: Annotated[list[Job], Field(min_length=1)]
    memory_read: Times  # the long recording's band from the page cache, shared among all cores
    storage: Storage
    warnings: list[str]


def write_record(path: Path, record: Record, **derived: Any) -> None:
    """`derived` is for other programs: reading works it out afresh."""
    content = {"format": FORMAT, "format_version": FORMAT_VERSION, **record.model_dump(), **derived}
    with replacing(path) as temporary:
        temporary.write_text(json.dumps(content, indent=1) + "\n", encoding="utf-8")


def read_record(path: Path) -> Record:
    remedy = "Make it with `filmscope bench -o FILE.json`."
    try:
        with path.open("rb") as file:
            content = json.loads(file.read(_MOST_BYTES))
    except OSError as error:
        raise SettingsError(f"{path}: cannot be read ({error.strerror}). {remedy}") from error
    except (ValueError, RecursionError) as error:
        raise SettingsError(f"{path}: is damaged, or is not JSON. {remedy}") from error
    if not isinstance(content, dict) or content.get("format") != FORMAT:
        raise SettingsError(f"{path}: is not a benchmark's file. {remedy}")
    if (version := content.get("format_version")) != FORMAT_VERSION:
        raise SettingsError(
            f"{path}: has format version {version}, and this filmscope reads {FORMAT_VERSION}. Upgrade filmscope."
        )
    try:
        return Record.model_validate(content)
    except ValidationError as error:
        first = error.errors()[0]
        place = ".".join(map(str, first["loc"]))
        raise SettingsError(f"{path}: is damaged ({place}: {first['msg']}). {remedy}") from error
