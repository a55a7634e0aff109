"""Jobs as a file, so that shards which start hours apart divide the same recordings, with the same settings."""

import json
from collections.abc import Sequence
from pathlib import Path

from filmscope._errors import SettingsError
from filmscope.batch._job import Job
from filmscope.settings import Settings
from filmscope.store import replacing, to_json


def write_listing(path: Path, jobs: Sequence[Job], notes: Sequence[str]) -> None:
    listed = [vars(job) | {"settings": job.settings.model_dump(mode="json", exclude_defaults=True)} for job in jobs]
    with replacing(path) as temporary:
        temporary.write_text(to_json({"jobs": listed, "notes": notes}))


def read_listing(path: Path) -> tuple[list[Job], list[str]]:
    try:
        listing, jobs = json.loads(path.read_text()), []
        for given in listing["jobs"]:
            given |= {key: Path(given[key]) for key in ("source", "output", "root") if given[key]}
            given |= {"settings": Settings.model_validate(given["settings"]), "from_sheet": tuple(given["from_sheet"])}
            jobs.append(Job(**given))
        return jobs, listing["notes"]
    except (OSError, ValueError, KeyError, TypeError) as error:
        cause = getattr(error, "strerror", None) or "it is damaged"
        raise SettingsError(f"{path}: the list of recordings cannot be read ({cause}); submit again") from None
