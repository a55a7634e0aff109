"""`filmscope reduce`: the shell that every laboratory reduction shares."""

from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from filmscope._errors import SettingsError
from filmscope.cli._exit import Exit

if TYPE_CHECKING:
    from filmscope.reductions._shell._kind import Columns
    from filmscope.reductions._shell._run import Reduction

_SHOWN_ROWS, _SHOWN_NOTES, _WIDTH = 30, 10, 120


def reduce(
    kind: Annotated[str | None, typer.Argument(metavar="KIND", help="The method; --list names them.")] = None,
    file: Annotated[Path | None, typer.Argument(metavar="FILE.toml", help="Its input.")] = None,
    output: Annotated[
        Path | None, typer.Option("-o", "--output", metavar="OUT", help="The folder to write to.")
    ] = None,
    list_kinds: Annotated[bool, typer.Option("--list", help="Name the kinds.")] = False,
    example: Annotated[
        bool, typer.Option("--example", help="Write a commented input to start from, here or in OUT, and print it.")
    ] = False,
    plot: Annotated[str | None, typer.Option(metavar="FORMAT", help="Also write the plot as pdf or svg.")] = None,
) -> None:
    """Reduce a laboratory's readings, with uncertainty budgets."""
    from filmscope.cli._text import columns
    from filmscope.reductions._shell._kind import describe_kind, example_files, kind_names, load_kind

    if list_kinds:
        print(*columns([(name, describe_kind(name)) for name in kind_names()]), sep="\n")
        return
    if kind is None:
        raise SettingsError("name a kind, as in `filmscope reduce probes FILE.toml -o OUT`; --list names them all")
    if plot not in (None, "pdf", "svg"):
        raise SettingsError(f"--plot takes pdf or svg, not {plot}")
    module = load_kind(kind)
    if example:
        _write_example(example_files(module), file, output)
        return
    if file is None or output is None:
        raise SettingsError(f"give `filmscope reduce {kind} FILE.toml -o OUT`; --example writes a file to start from")

    from filmscope.reductions._shell._run import reduce_file
    from filmscope.report import write_reduction

    reduction = reduce_file(module, file)
    written = write_reduction(reduction, output, plot)
    print(*_screen(reduction), sep="\n")
    for word, lines in (("warning", reduction.warnings), ("refused", reduction.refusals)):
        more = [f"and {len(lines) - _SHOWN_NOTES} more"] if len(lines) > _SHOWN_NOTES else []
        for line in lines[:_SHOWN_NOTES] + more:
            typer.echo(f"{word}: {line}", err=True)
    print(f"Wrote {', '.join(path.name for path in written)} in {written[0].parent}")
    if reduction.refusals:
        raise typer.Exit(Exit.FAILED)


def _write_example(files: dict[str, str], file: Path | None, output: Path | None) -> None:
    """Only the input goes to standard output, so that it can be redirected, even to the file that is written."""
    from filmscope.store import writing

    (name, toml), *tables = files.items()
    first = file or (output if output and output.suffix == ".toml" else (output or Path()) / name)
    texts = {first: toml} | {first.parent / table: text for table, text in tables}
    for path, text in texts.items():
        with writing(path):
            if path.exists() and path.read_bytes() not in (b"", text.encode()):
                raise SettingsError(f"{path}: is there already, and is not the example; choose another folder with -o")
    for path, text in texts.items():
        with writing(path):
            path.parent.mkdir(parents=True, exist_ok=True)
            path.write_bytes(text.encode())
    print(toml, end="")
    typer.echo(f"Wrote {', '.join(map(str, texts))}", err=True)


def _screen(reduction: "Reduction") -> Iterator[str]:
    from filmscope.cli._text import columns

    reduced, points = reduction.reduced, reduction.given.points
    coverage = "k = 2" if points.method == "independent" else "95 %"
    yield f"{reduction.name}: value ± U ({coverage}), method {points.method}"
    first = {"row": points.rows, **reduced.table} if reduced.per_point and reduced.table else reduced.table
    for title, table in {"": first, **reduced.more_tables}.items():
        if table:
            yield f"\n{title}" if title else ""
            yield from _table_lines(table)
    if reduced.summary:
        yield ""
        yield from columns([(name.replace("_", " "), str(value)) for name, value in reduced.summary.items()], "  ")
    if reduction.missing:
        yield f"\nNo uncertainty was given for {', '.join(reduction.missing)}, so U is too small."
    yield ""


def _table_lines(table: "Columns") -> Iterator[str]:
    """The first rows. A table too wide for the screen continues below, with its first column again."""
    import numpy as np

    from filmscope.cli._text import columns
    from filmscope.uncertainty import Quantity, format_measurement

    texts = []
    for name, column in table.items():
        if isinstance(column, Quantity):
            name += f" ({column.units})" if column.units not in ("", "1") else ""
            values = np.atleast_1d(column.value)
            cells = list(map(format_measurement, values[:_SHOWN_ROWS], np.atleast_1d(column.U)))
        else:
            values = column
            cells = [f"{cell:.6g}" if isinstance(cell, float) else str(cell) for cell in column[:_SHOWN_ROWS].tolist()]
        texts.append([name, *("-" if cell == "nan" else cell for cell in cells)])
    blocks = [texts[:1]]
    for text in texts[1:]:
        if sum(max(map(len, each)) + 2 for each in (*blocks[-1], text)) > _WIDTH:
            blocks.append(texts[:1])
        blocks[-1].append(text)
    for index, block in enumerate(blocks):
        yield from [""] * bool(index)
        yield from columns(list(zip(*block, strict=True)), "  ")
    if len(values) > _SHOWN_ROWS:
        yield f"  and {len(values) - _SHOWN_ROWS} more rows in the CSV"
