"""A trace as members of a result, and back. What comes back gives the same numbers, bit for bit."""

import json
from dataclasses import fields
from typing import Any

import numpy as np

from filmscope._trace import NOISE_CODE, CodedNoise, FilmTrace, Header, SharedError, Trace, trace_from
from filmscope._tree import Group, Variable

TRACE = "trace"
_HEADER_ATTRS = [each.name for each in fields(Header) if each.name not in ("span", "ticks")]
_FILM_ATTRS = ("typical", "tallest", "reflection", "glows", "warnings")
_SAMPLE = ("time", "x")


def trace_group(trace: Trace) -> Group:
    """The flags, the wall and its pixels are left out: each film of the result holds them as they are."""
    header = trace.header
    group = Group({side: _film_group(film) for side, film in trace.films.items()})
    group.attrs = {name: getattr(header, name) for name in _HEADER_ATTRS}
    group.attrs["span"] = (header.span.start, header.span.stop)
    if header.ticks is not None:
        group.members["ticks"] = Variable(header.ticks, ("time",))
    return group


def _film_group(film: FilmTrace) -> Group:
    noise = Variable(film.noise, _SAMPLE, "px")
    if isinstance(film.noise, CodedNoise):
        noise = Variable(film.noise.codes, _SAMPLE, "code", {"decoding": NOISE_CODE})
    group = Group(
        {
            "height": Variable(film.height, _SAMPLE, "px"),
            "noise": noise,
            "ray_height": Variable(film.ray_heights, ("ray_height",), "px"),
            "rays": Variable(film.rays, ("axis", "ray_height", "x"), "px"),
        },
        {name: getattr(film, name) for name in _FILM_ATTRS} | {"facts": film.facts},
    )
    if film.motion is not None:
        group.members["motion"] = Variable(film.motion, ("time", "mode"), "px")
    errors = film.shared.values()
    u = np.array([np.full(film.pixels.size, np.nan) if error.u is None else error.u for error in errors], float)
    listed = {name: [error.u_mean, error.type, error.dof] for name, error in film.shared.items()}
    group.members["shared"] = Variable(u, ("source", "x"), "px", {"sources": listed})
    return group


def trace_in(result: Group) -> Trace:
    """The trace of a result that was read from a file. Its long arrays stay there until they are sliced."""
    group = result.groups[TRACE]
    stored = {name: group.attrs[name] for name in _HEADER_ATTRS if name in group.attrs}
    stored |= {"details": json.loads(stored["details"]), "warnings": tuple(stored["warnings"])}
    if "frame_size" in stored:
        stored["frame_size"] = tuple(stored["frame_size"].tolist())
    ticks = group.variables["ticks"].read() if "ticks" in group else None
    header = Header(span=range(*group.attrs["span"].tolist()), ticks=ticks, **stored)
    films = [_film_in(side, each, result.groups["films"].groups[side]) for side, each in group.groups.items()]
    return trace_from(header, films, result.groups.get("samples", Group()))


def _film_in(side: str, group: Group, film: Group) -> FilmTrace:
    own, wall = group.variables, film.variables["wall"]
    listed = json.loads(own["shared"].attrs["sources"]).items()
    shared = {
        name: SharedError(None if np.isnan(u).all() else u, *rest)
        for (name, rest), u in zip(listed, own["shared"].read(), strict=True)
    }
    stored: dict[str, Any] = {name: group.attrs[name] for name in _FILM_ATTRS}
    stored |= {"glows": bool(stored["glows"]), "warnings": tuple(stored["warnings"])}
    return FilmTrace(
        side,
        own["height"].values,
        CodedNoise(own["noise"].values) if own["noise"].units == "code" else own["noise"].values,
        film.variables["flag"].values,
        film.variables["pixel"].read(),
        wall.read(),
        wall.attrs["shape"],
        own["ray_height"].read(),
        own["rays"].read(),
        shared=shared,
        motion=own["motion"].values if "motion" in own else None,
        facts=json.loads(group.attrs["facts"]),
        **stored,
    )
