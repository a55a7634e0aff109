"""`filmscope gather`."""

from pathlib import Path
from typing import Annotated

import typer


def gather(output: Annotated[Path, typer.Argument(metavar="OUT", readable=False, help="The results' folder.")]) -> None:
    """Rebuild summary.csv and campaign.h5 from the results in a folder."""
    from filmscope.batch import _campaign, _gather
    from filmscope.cli._status import tally
    from filmscope.store import CAMPAIGN_NAME, SUMMARY_NAME

    _campaign.check_output(output)
    _gather.gather(output, force=True)
    print(f"{tally(_campaign.read_campaign(output))}. Wrote {SUMMARY_NAME} and {CAMPAIGN_NAME} in {output}")
