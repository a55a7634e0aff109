"""Files that format version 1 wrote, from a simulated film and the probes example. Never make them anew."""

import json
import lzma
from pathlib import Path

import h5py
import numpy as np
import pytest
import xarray

import filmscope
from filmscope.store import Members, read_campaign, read_trace
from filmscope.uncertainty import Quantity

FIXTURES = Path(__file__).parents[1] / "fixtures" / "format-1"
NAMES = ["film.npy.h5", "campaign.h5", "reductions/probes.h5"]


@pytest.fixture(scope="module")
def old(tmp_path_factory):
    folder = tmp_path_factory.mktemp("old")
    (folder / "reductions").mkdir()
    for name in NAMES:
        (folder / name).write_bytes(lzma.decompress((FIXTURES / f"{name}.xz").read_bytes()))
    return folder


def compare(members, group):
    """Everything that h5py finds, but for bare axes and links, is there with the same values."""
    for name, item in group.items():
        if name in ("budget", "results") or b"not a netCDF variable" in item.attrs.get("NAME", b""):
            continue
        member = members[name]
        if isinstance(member, Members):
            compare(member, item)
        elif isinstance(member, Quantity):
            np.testing.assert_equal((member.value, member.U), (item[()], item.attrs["U"]))
            contributions = [source.contribution for source in member.budget]
            np.testing.assert_equal(contributions, list(group[f"budget/{name}/contribution"]))
        else:
            np.testing.assert_array_equal(member, item.asstr()[()] if item.dtype.kind == "O" else item[()])


@pytest.mark.parametrize("name", NAMES)
def test_an_old_file_opens_whole(old, name):
    with h5py.File(old / name) as file:  # held open with h5py's own locking, as in a user's notebook
        assert file.attrs["format_version"] == 1
        compare(filmscope.open_result(old / name), file)


def test_old_results_gather_into_what_their_own_campaign_says(old):
    campaign = read_campaign(old)
    [entry] = campaign.recordings
    assert entry.conditions == {"gas flow": 2.5, "fluid": "water"}
    assert campaign.reductions["probes"].attrs["status"] == "done"
    with xarray.open_datatree(old / "campaign.h5", group="films", engine="h5netcdf") as films:
        for name, quantity in entry.films["bottom"].items():
            np.testing.assert_equal(films[name].item(), quantity.value)
            assert films[f"budget/{name}/name"].values.tolist() == [source.name for source in quantity.budget]


def test_a_stored_trace_gives_the_thickness_beside_it(tmp_path):
    (path := tmp_path / "traced.h5").write_bytes(lzma.decompress((FIXTURES / "traced.npy.h5.xz").read_bytes()))
    stored = filmscope.open_result(path)
    with h5py.File(path) as file:
        compare(stored, file)
    again = filmscope.analyse(read_trace(path), json.loads(stored.attrs["settings"]))
    np.testing.assert_allclose(again.films["bottom"].thickness, stored.films["bottom"].thickness, rtol=1e-6)
