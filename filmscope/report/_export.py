"""A result in other programs' formats: which files, and the figures among them."""

import os
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import chain
from pathlib import Path
from typing import Any

import numpy as np

from filmscope._errors import ResultError, SettingsError
from filmscope._trace_tree import TRACE
from filmscope._tree import Group, Rows
from filmscope.report._budgets import budget_plot, budgets_of
from filmscope.report._doubts import judge
from filmscope.report._export_csv import csv_files
from filmscope.report._export_mat import check_fits_matlab, write_mat
from filmscope.report._figures import Plot, save_figure, styled
from filmscope.report._film_plots import film_plots, frames_plot
from filmscope.report._pipe_plots import pipe_plots
from filmscope.report._trends import trend_plots
from filmscope.store import (
    CAMPAIGN_ATTR,
    CAMPAIGN_NAME,
    check_output,
    gather,
    prepare_output,
    read_campaign,
    read_tree,
    spare_inputs,
)

_FIGURES = ("pdf", "svg")
_FORMATS = ("csv", "mat", *_FIGURES)


def write_export(source: Path, folder: Path, formats: Sequence[str], every: int = 1) -> tuple[list[Path], list[str]]:
    """Gives the files written, and the result's warnings. `every` thins the time series of tables."""
    if unknown := [name for name in formats if name not in _FORMATS]:
        raise SettingsError(f"--format takes {', '.join(_FORMATS)}, not {unknown[0]}")
    if not os.access(source, os.F_OK):
        raise SettingsError(f"{source}: no such file or folder")
    if folder.suffix.lower()[1:] in _FORMATS and not folder.is_dir():
        raise SettingsError(
            f"{folder}: -o names a folder to write in, and --format {folder.suffix[1:]} the kind of file"
        )
    if source.is_dir():
        check_output(source)
        gather(source)
        source /= CAMPAIGN_NAME
    tree = read_tree(source)
    thinned = _thinned(tree, every)
    if "mat" in formats:
        check_fits_matlab(thinned, source, every)
    prepare_output(folder)
    named = tree.attrs.get("input")
    inputs = [source, *map(Path, named)] if isinstance(named, list) else [source]
    written = []

    def write(ending: str, writer: Callable[[Path], Any]) -> None:
        written.append(folder / f"{source.name.removesuffix('.h5')}{ending}")
        spare_inputs(written[-1], inputs)
        writer(written[-1])

    try:
        for name, writer in csv_files(thinned) if "csv" in formats else ():
            write(f"-{name}.csv", writer)
        if "mat" in formats:
            write(".mat", partial(write_mat, thinned))
        suffixes = [name for name in formats if name in _FIGURES]
        with styled():
            for name, plot in _figures(tree, source) if suffixes else ():
                for suffix in suffixes:
                    write(f"-{name}.{suffix}", partial(save_figure, plot.figure))
    except (KeyError, IndexError) as error:
        raise ResultError(f"{source}: is damaged or incomplete ({error!r}); measure the recording again") from error
    if not written:
        raise SettingsError(f"{source}: has nothing to draw; a campaign's figures need two films or more")
    return written, [*tree.attrs.get("warnings", []), *tree.attrs.get("refusals", [])]


def _figures(tree: Group, source: Path) -> Iterator[tuple[str, Plot]]:
    if CAMPAIGN_ATTR in tree.attrs:
        verdicts = [judge(entry) for entry in read_campaign(source.parent).recordings]
        yield from ((plot.name, plot) for plot in chain(trend_plots(verdicts), pipe_plots(verdicts)))
    elif "films" in tree:
        yield "frames", frames_plot(tree)
        for side, film in tree.groups["films"].groups.items():
            for plot in chain(film_plots(film), map(budget_plot, budgets_of(film))):
                yield f"{side}-{plot.name}", plot
    else:
        yield from ((plot.name, plot) for plot in map(budget_plot, budgets_of(tree)))


@dataclass(frozen=True)
class _Every:
    """One row in `step`, read when it is asked for."""

    values: Rows
    step: int

    @property
    def shape(self) -> tuple[int, ...]:
        return (len(range(0, self.values.shape[0], self.step)), *self.values.shape[1:])

    @property
    def dtype(self) -> np.dtype[Any]:
        return self.values.dtype

    def __getitem__(self, rows: slice, /) -> np.ndarray:
        start, stop, _ = rows.indices(self.shape[0])
        return self.values[start * self.step : stop * self.step : self.step]


def _thinned(group: Group, every: int) -> Group:
    """Without the sample frames and the trace, which are in pixels and not results."""
    members = dict(group.members)
    if "films" in group:
        members.pop("samples", None)
        members.pop(TRACE, None)
    members |= {name: _thinned(inner, every) for name, inner in group.groups.items() if name in members}
    for name, variable in group.variables.items():
        if variable.dims[:1] == ("time",):
            members[name] = replace(variable, values=_Every(variable.values, every))
    return Group(members, group.attrs)
