"""`filmscope gather`."""

from pathlib import Path
from typing import Annotated

import typer


def gather(output: Annotated[Path, typer.Argument(metavar="OUT", readable=False, help="The results' folder.")]) -> None:
    """Rebuild summary.csv and campaign.h5 from the results in a folder."""
    from filmscope import store
    from filmscope.cli._status import tally

    store.check_output(output)
    store.gather(output, force=True)
    print(f"{tally(store.read_campaign(output))}. Wrote {store.SUMMARY_NAME} and {store.CAMPAIGN_NAME} in {output}")
