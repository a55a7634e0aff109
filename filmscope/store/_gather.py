"""The files that speak for a whole output folder, rebuilt from its other files."""

import hashlib
import json
import os
from pathlib import Path

from filmscope._version import VERSION
from filmscope.store import _ledger
from filmscope.store._campaign import CAMPAIGN_NAME, write_campaign
from filmscope.store._folder import reduction_files, result_files
from filmscope.store._layout import CAMPAIGN_ATTR
from filmscope.store._origin import short_hash
from filmscope.store._read import root_attribute
from filmscope.store._standing import read_campaign
from filmscope.store._summary import SUMMARY_NAME, write_summary

_ROUNDS_WHILE_PENDING = 3


def gather(output: Path, *, force: bool = False) -> None:
    """Bring summary.csv and campaign.h5 up to date, for the recordings and reductions of every run in `output`.

    There is no lock, so a slow job may put its older view over a newer one. It therefore looks again after writing,
    and whoever writes last has seen everything. While other jobs keep adding results it gives up the chase after a
    few rounds: they will gather when they end.
    """
    state = _state(output)
    if not force and _is_current(output, state):
        return
    rounds = 0
    while True:
        campaign = read_campaign(output, remember=True)
        summary = write_summary(output, campaign.recordings)
        write_campaign(output, campaign, {"state": state, "summary": summary})
        written, state = state, _state(output)
        rounds += 1
        if state == written:
            return
        if rounds >= _ROUNDS_WHILE_PENDING and any(e.status == "pending" for e in read_campaign(output).recordings):
            return


def _state(output: Path) -> str:
    inputs = [os.access(asked.source, os.F_OK) for asked in _ledger.expected(output).values()]
    return short_hash([VERSION, _ledger.state(output), inputs, result_files(output), reduction_files(output)])


def _is_current(output: Path, state: str) -> bool:
    try:
        summary = hashlib.sha256((output / SUMMARY_NAME).read_bytes()).hexdigest()
        seal = json.loads(root_attribute(output / CAMPAIGN_NAME, CAMPAIGN_ATTR) or "{}")
    except (OSError, ValueError):
        return False
    return bool(seal == {"state": state, "summary": summary})
