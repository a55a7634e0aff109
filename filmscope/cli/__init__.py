"""Private: the command line. A command parses, calls and prints, and imports what it needs only when it runs."""

import io
import os
import sys
from collections.abc import Sequence
from typing import Annotated

import typer

from filmscope._errors import FilmscopeError, SettingsError
from filmscope._version import VERSION
from filmscope.cli import (
    _bench,
    _calibrate,
    _demo,
    _export,
    _gather,
    _init,
    _inspect,
    _preview,
    _reanalyse,
    _reduce,
    _report,
    _run,
    _status,
    _submit,
    _tune,
)
from filmscope.cli._exit import Exit

app = typer.Typer(add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False, rich_markup_mode=None)
app.command()(_demo.demo)
app.command()(_tune.tune)
app.command()(_init.init)
app.command()(_calibrate.calibrate)
app.command()(_preview.preview)
app.command()(_run.run)
app.command(hidden=True)(_run.run_listed)
app.command()(_reanalyse.reanalyse)
app.command()(_submit.submit)
app.command()(_status.status)
app.command()(_report.report)
app.command()(_export.export)
app.command()(_gather.gather)
app.command()(_inspect.inspect)
app.command()(_reduce.reduce)
app.command()(_bench.bench)


def _print_version(asked: bool) -> None:
    if asked:
        print(f"filmscope {VERSION}")
        raise typer.Exit


@app.callback(context_settings={"help_option_names": ["-h", "--help"]})
def _program(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, is_eager=True, help="Show the version and exit.")
    ] = False,
) -> None:
    """Film thickness, wave speed and their uncertainty budgets from high-speed video.

    Exit status: 0 all done, 1 some recording failed, 2 wrong call or settings, 75 stopped early.
    """


def main(arguments: Sequence[str] | None = None) -> None:
    # Workers are the only parallelism: a library's own threads would overrun the job's share of a node.
    for variable in ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS"):
        os.environ.setdefault(variable, "1")
    if isinstance(sys.stdout, io.TextIOWrapper):  # a job's log may be ASCII, and is read while it grows
        sys.stdout.reconfigure(errors="backslashreplace", line_buffering=True)
    try:
        app(arguments, prog_name="filmscope")
    except FilmscopeError as error:
        print(f"error: {error}", file=sys.stderr)
        sys.exit(Exit.WRONG_CALL if isinstance(error, SettingsError) else Exit.FAILED)
