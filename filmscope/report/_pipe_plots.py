"""The plots of tests in a pipe. Their libraries load only for a campaign that has such tests."""

from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING

from filmscope.report._doubts import Verdict

if TYPE_CHECKING:
    from filmscope.report._figures import Plot


def pipe_plots(verdicts: Sequence[Verdict]) -> Iterator["Plot"]:
    """Use within `styled`."""
    if any("pipe_diameter" in film for verdict in verdicts for film in verdict.entry.films.values()):
        from filmscope.report._pipe_figures import pipe_figures

        yield from pipe_figures(verdicts)
