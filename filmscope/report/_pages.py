"""Each kind of page, as HTML that needs no other file."""

import json
import math
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from functools import cache
from pathlib import Path
from typing import Any

import jinja2
import numpy as np

from filmscope._tree import Group
from filmscope._version import VERSION
from filmscope.report._budgets import budgets_of, point_of
from filmscope.report._cells import Cell, Table, beside, digits, plain_cell, quantity_cell
from filmscope.report._doubts import STANDINGS, Verdict
from filmscope.report._figures import Plot, embedded, printable, styled
from filmscope.report._film_plots import film_plots, frames_plot
from filmscope.report._pipe_plots import pipe_plots
from filmscope.report._svg import data_uri
from filmscope.report._trends import trend_plots
from filmscope.report._words import FILM_SOURCES, HEADLINES, label, percent, pretty_units, with_units
from filmscope.store import condition_names, provenance_rows, read_tree, setting_rows

_SHOWN_POINTS = 200
_SHORT_BYTES = 1 << 20


@cache
def _templates() -> jinja2.Environment:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader(__package__),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters |= {"digits": digits, "beside": beside, "percent": percent, "label": label}
    environment.filters |= {"units": pretty_units, "printable": printable, "cell": quantity_cell}
    environment.globals |= {"version": VERSION, "headlines": HEADLINES}
    return environment


def _render(template: str, **values: Any) -> str:
    return _templates().get_template(template).render(**values)


def _pictures(plots: Iterable[Plot]) -> list[dict[str, Any]]:
    """Each figure is let go as soon as it is drawn."""
    return [
        {
            "title": plot.title,
            "caption": plot.caption,
            "source": embedded(plot),
            "inches": plot.inches,
        }
        for plot in plots
    ]


def recording_page(output: Path, verdict: Verdict, home: str) -> str:
    tree = read_tree(output / verdict.entry.result, load_bytes=_SHORT_BYTES)
    frames = _pictures([frames_plot(tree)])
    films: list[dict[str, Any]] = [
        {"side": side, "group": film, "pictures": _pictures(film_plots(film)), "budgets": list(budgets_of(film))}
        for side, film in tree.groups["films"].groups.items()
    ]
    sources = {source.name for film in films for budget in film["budgets"] for source, _ in budget.rows}
    facts = {name: value for name, value in tree.attrs.items() if name != "conditions"}  # the entry's are newer
    details = json.loads(facts.pop("recording_details", "{}"))
    return _render(
        "recording.html",
        title=verdict.entry.name,
        home=home,
        verdict=verdict,
        conditions=[(name, plain_cell(value).text) for name, value in verdict.entry.conditions.items()],
        frames=frames,
        films=films,
        glossary=[(name, text) for name, text in FILM_SOURCES.items() if name in sources],
        settings=setting_rows(tree.attrs),
        provenance=[("result", verdict.entry.result), *provenance_rows(facts), *provenance_rows(details)],
    )


def reduction_page(name: str, tree: Group, picture: Path, home: str) -> str:
    tables = {"points": tree} | {label(inner): group for inner, group in tree.groups.items() if inner != "inputs"}
    shown = ("status", "missing", "findings", *tree.attrs.get("findings", []))
    return _render(
        "reduction.html",
        title=name,
        home=home,
        reduction=_reduction(name, tree, picture),
        tables={title: table for title, group in tables.items() if (table := _points(group)).rows},
        budgets=list(budgets_of(tree)),
        settings=setting_rows(tree.attrs),
        provenance=provenance_rows({key: value for key, value in tree.attrs.items() if key not in shown}),
    )


def front_page(
    title: str,
    verdicts: Sequence[Verdict],
    links: Mapping[str, str],
    reductions: Mapping[str, tuple[Group, Path, str]],
) -> str:
    """`verdicts` are in the order to show. A reduction comes with its picture and its page's address."""
    with styled():
        trends, pipes = _pictures(trend_plots(verdicts)), _pictures(pipe_plots(verdicts))
    counts = Counter(verdict.standing for verdict in verdicts)
    missing = Counter(
        name
        for verdict in verdicts
        for name in dict.fromkeys(
            source.name
            for film in verdict.entry.films.values()
            for quantity in film.values()
            for source in quantity.budget
            if source.missing
        )
    )
    noted: dict[str, list[str]] = {}
    for entry in (verdict.entry for verdict in verdicts if verdict.entry.films):
        for note in entry.notes:
            noted.setdefault(note, []).append(entry.name)
    return _render(
        "front.html",
        title=title,
        home="",
        counts={standing: counts[standing] for standing in STANDINGS},
        troubled=[verdict for verdict in verdicts if verdict.standing != "sound"],
        links=links,
        missing=missing,
        noted=noted,
        results=_results(verdicts, links),
        trends=trends,
        pipes=pipes,
        reductions=[_reduction(name, tree, png) | {"link": link} for name, (tree, png, link) in reductions.items()],
    )


def _results(verdicts: Sequence[Verdict], links: Mapping[str, str]) -> Table:
    """A row a film. The headline numbers come before the conditions, which may be many."""
    done = sorted((each for each in verdicts if each.entry.films), key=lambda each: each.entry.name)
    films = [(verdict, side, film) for verdict in done for side, film in verdict.entry.films.items()]
    conditions = condition_names(verdict.entry for verdict in done)
    units = {name: each.units for *_, film in films for name, each in film.items() if math.isfinite(each.value)}
    others = {name: its for name, its in units.items() if name not in HEADLINES}
    rows = []
    for verdict, side, film in films:
        entry = verdict.entry
        share = entry.measured.get(side, 1)
        standing = Cell(verdict.standing, note="\n".join(verdict.reasons), style=f"standing {verdict.standing}")
        row = [Cell(printable(entry.name), link=links[entry.name]), Cell(side), standing]
        row += [quantity_cell(film.get(name)) for name in HEADLINES]
        row += [Cell(percent(share), share, style="number"), *(plain_cell(entry.conditions.get(c)) for c in conditions)]
        rows.append(row + [quantity_cell(film.get(name)) for name in others])
    first, rest = ([with_units(label(name), its) for name, its in group.items()] for group in (HEADLINES, others))
    return Table(["recording", "side", "standing", *first, "samples measured", *conditions, *rest], rows, len(rows))


def _reduction(name: str, tree: Group, picture: Path) -> dict[str, Any]:
    try:
        source = data_uri(picture.read_bytes(), "png")
    except OSError:
        source = ""
    attrs = tree.attrs
    return {
        "name": name,
        "attrs": attrs,
        "picture": source,
        "scalars": {key: point_of(each, 0) for key, each in tree.quantities.items() if np.ndim(each.value) == 0},
        "findings": {key: attrs[key] for key in attrs.get("findings", [])},
        "remarks": [*(f"Refused: {line}" for line in attrs.get("refusals", [])), *attrs.get("warnings", [])],
        "missing": attrs.get("missing", []),
    }


def _points(group: Group) -> Table:
    columns: dict[str, list[Cell]] = {}
    total = 0
    for name, member in group.members.items():
        if name in group.variables and (variable := group.variables[name]).dims == ("point",):
            total, values = variable.values.shape[0], variable.values[:_SHOWN_POINTS].tolist()
            if any(value != "" for value in values):
                columns[label(name)] = [plain_cell(float(f"{v:.6g}") if isinstance(v, float) else v) for v in values]
        elif not isinstance(member, Group) and name in group.quantities:
            quantity = group.quantities[name]
            if np.ndim(quantity.value) == 1:
                total = np.size(quantity.value)
                points = (point_of(quantity, point) for point in range(min(total, _SHOWN_POINTS)))
                columns[with_units(label(name), quantity.units)] = list(map(quantity_cell, points))
    return Table(list(columns), [list(row) for row in zip(*columns.values(), strict=False)], total)
