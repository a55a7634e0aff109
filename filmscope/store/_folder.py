"""An output folder's files: which results and reductions it holds, and whether it can take more."""

import os
import tempfile
from dataclasses import replace
from pathlib import Path

import numpy as np

from filmscope._errors import ResultError, SettingsError
from filmscope._tree import Group, Variable
from filmscope.store import _ledger
from filmscope.store._campaign import CAMPAIGN_NAME
from filmscope.store._ledger import Stamp
from filmscope.store._read import read_tree
from filmscope.store._summary import SUMMARY_NAME

REDUCTIONS = "reductions"


def prepare_output(output: Path) -> None:
    """Make the output folder and prove that it takes files."""
    try:
        output.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=output, prefix=".").close()
    except OSError as error:
        cause = "it is a file" if isinstance(error, FileExistsError) else error.strerror
        raise SettingsError(f"{output}: the output folder cannot be written ({cause}); choose another") from None


def check_output(output: Path) -> None:
    """Refuse a folder that is nobody's output, which is most likely a slip of the keyboard."""
    if not os.access(output, os.F_OK):
        raise SettingsError(f"{output}: no such folder; give the one that followed -o")
    marks = (output / _ledger.FOLDER, output / CAMPAIGN_NAME)
    if not (any(map(os.path.exists, marks)) or reduction_files(output) or result_files(output)):
        raise SettingsError(f"{output}: holds no results, and no run has begun in it; give the folder that followed -o")


def result_files(output: Path) -> dict[str, Stamp]:
    """Every file that may be a recording's result, by the recording's name."""
    found: dict[str, Stamp] = {}
    for folder, inner, files in os.walk(output):
        here = Path(folder)
        # A folder with a summary of its own is another campaign.
        inner[:] = [name for name in inner if name[0] != "." and not os.access(here / name / SUMMARY_NAME, os.F_OK)]
        if here == output:
            inner[:] = [name for name in inner if name != REDUCTIONS]
            files = [name for name in files if name != CAMPAIGN_NAME]
        prefix = "" if here == output else f"{here.relative_to(output).as_posix()}/"
        found |= {prefix + name[:-3]: _ledger.stamp(here / name) for name in files if _is_hdf5(name)}
    return found


def reduction_files(output: Path) -> dict[str, Stamp]:
    paths = sorted((output / REDUCTIONS).glob("*.h5"))
    return {path.stem: _ledger.stamp(path) for path in paths if _is_hdf5(path.name)}


def read_reductions(output: Path) -> dict[str, Group]:
    return {name: _reduction(output / REDUCTIONS / f"{name}.h5") for name in reduction_files(output)}


def _is_hdf5(name: str) -> bool:
    return name.endswith(".h5") and not name.startswith(".")


def _reduction(path: Path) -> Group:
    try:
        tree = _loaded(read_tree(path))
    except ResultError as error:
        return Group(attrs={"status": "damaged", "reason": str(error).removeprefix(f"{path.parents[1]}{os.sep}")})
    tree.attrs["status"] = "done"
    return tree


def _loaded(group: Group) -> Group:
    """With its arrays in memory, so that damage shows now and not while the campaign is being written."""
    for name, member in group.members.items():
        if isinstance(member, Group):
            _loaded(member)
        elif isinstance(member, Variable) and not isinstance(member.values, np.ndarray):
            group.members[name] = replace(member, values=member.values[:])
    return group
