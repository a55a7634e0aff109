"""A reduction's files in the output folder: its result, its tables and its plot."""

from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from matplotlib.figure import Figure

from filmscope.report._figures import save_figure, styled
from filmscope.store import (
    CAMPAIGN_NAME,
    REDUCTIONS,
    SUMMARY_NAME,
    gather,
    origin,
    prepare_output,
    quantity_columns,
    spare_inputs,
    write_csv,
    write_tree,
)
from filmscope.uncertainty import Quantity

if TYPE_CHECKING:
    from filmscope.reductions._shell._kind import Columns
    from filmscope.reductions._shell._run import Reduction


def write_reduction(reduction: "Reduction", output: Path, plot_format: str | None = None) -> list[Path]:
    """Gives what was written. The plot is always a PNG, which the report shows, and `plot_format` as well."""
    reduced, stem = reduction.reduced, output / REDUCTIONS / reduction.name
    tables: dict[str, Any] = {"": reduction.full_table(), "-summary": reduced.summary}
    tables |= {f"-{name}": table for name, table in reduced.more_tables.items()}
    sheets = {Path(f"{stem}{suffix}.csv"): table for suffix, table in tables.items() if table}
    result, pictures = Path(f"{stem}.h5"), [Path(f"{stem}.{suffix}") for suffix in ("png", plot_format) if suffix]
    for path in (result, *pictures, *sheets, output / SUMMARY_NAME, output / CAMPAIGN_NAME):
        spare_inputs(path, reduction.files)
    prepare_output(output)
    tree = reduction.tree()
    tree.attrs |= origin(reduction.files) | {"input": [str(path.absolute()) for path in reduction.files]}
    write_tree(result, tree)
    for path, table in sheets.items():
        cells = _csv_columns(table)
        write_csv(path, list(cells), zip(*cells.values(), strict=True))
    with styled():
        figure = Figure(figsize=(8, 6), layout="constrained")
        reduction.kind.plot(figure, reduction.given, reduced)
        for picture in pictures:
            save_figure(figure, picture)
    gather(output)
    return [result, *sheets, *pictures]


def _csv_columns(table: "Columns") -> dict[str, list[Any]]:
    columns: dict[str, Any] = {}
    for name, column in table.items():
        if isinstance(column, Quantity):
            parts = quantity_columns(name, column)
            lone_reason = column.reason and np.ndim(column.value) == 0
            columns |= parts | ({f"reason_{next(iter(parts))}": column.reason} if lone_reason else {})
        else:
            columns[name] = column
    return {heading: np.atleast_1d(values).tolist() for heading, values in columns.items()}
