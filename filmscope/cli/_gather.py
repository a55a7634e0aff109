"""`filmscope gather`."""

from pathlib import Path
from typing import Annotated

import typer


def gather(output: Annotated[Path, typer.Argument(metavar="OUT", readable=False, help="The results' folder.")]) -> None:
    """Rebuild summary.csv and campaign.h5 from the results in a folder."""
    from filmscope import batch
    from filmscope.cli._status import tally
    from filmscope.store import CAMPAIGN_NAME, SUMMARY_NAME

    batch.check_output(output)
    batch.gather(output, force=True)
    print(f"{tally(batch.read_campaign(output))}. Wrote {SUMMARY_NAME} and {CAMPAIGN_NAME} in {output}")
