"""The files that speak for a whole output folder, rebuilt from its results."""

import os
from collections.abc import Iterator, Mapping
from contextlib import suppress
from pathlib import Path

from filmscope._errors import ResultError
from filmscope.store import SUMMARY_NAME, Result, read_tree, write_summary


def gather(output: Path, known: Mapping[str, Result | None]) -> None:
    """Write the summary of every result in `output`, those of earlier runs too.

    `known` spares reading what this run has just made. A recording that has just failed is None there: a file
    that an earlier run left under its name does not answer this run's settings.
    """
    results = {name: result for name, result in known.items() if result is not None}
    for name, path in _result_files(output):
        if name not in known:
            with suppress(ResultError):
                result = Result(read_tree(path, scalars_only=True))
                if "films" in result:
                    results[name] = result
    write_summary(output, results)


def _result_files(output: Path) -> Iterator[tuple[str, Path]]:
    for folder, inner, files in os.walk(output):
        here = Path(folder)
        # A folder with a summary of its own is another campaign.
        inner[:] = [name for name in inner if name[0] != "." and not os.access(here / name / SUMMARY_NAME, os.F_OK)]
        for path in (here / name for name in files if name.endswith(".h5")):
            yield path.relative_to(output).as_posix().removesuffix(".h5"), path
