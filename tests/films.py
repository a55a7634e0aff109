"""Measuring simulated scenes."""

import filmscope
from filmscope.simulate import render, score, settings_for


def settings_with(scene, **tables):
    settings = settings_for(scene)
    return settings | {name: settings.get(name, {}) | table for name, table in tables.items()}


def measure(scene, frames=None, **tables):
    return filmscope.measure(render(scene) if frames is None else frames, settings_with(scene, **tables))


def film_of(scene, frames=None, **tables):
    return measure(scene, frames, **tables).films[scene.sides[0]]


def score_of(scene, film, side=None):
    return score(scene, film.thickness, film.u_thickness, side)
