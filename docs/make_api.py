"""Write api.md from the docstrings of the public names: python docs/make_api.py"""

import dataclasses
import inspect
import pkgutil
import re
from collections.abc import Iterator
from importlib import import_module
from pathlib import Path
from types import ModuleType

import filmscope
from filmscope.recordings import Recording

PAGE = Path(__file__).with_name("api.md")
# Users do not import or make these, but public functions give them.
RETURNED = {"filmscope": [Recording]}
MADE_BY_FILMSCOPE = {"Lag", "Quantity", "Recording", "Result", "Settings", "Source"}
HEAD = """\
# Python reference

These are the public names, which keep working in later releases. The [worked example](example.md) shows them in use.
GUM is the *Guide to the Expression of Uncertainty in Measurement*, and [Sources](sources.md) lists the works cited.
`python docs/make_api.py` writes this page from the docstrings, which `help()` also shows.
"""


def public_modules() -> Iterator[ModuleType]:
    yield from (filmscope, filmscope.uncertainty, filmscope.waves)
    names = sorted(module.name for module in pkgutil.iter_modules(filmscope.reductions.__path__))
    modules = (import_module(f"filmscope.reductions.{name}") for name in names if not name.startswith("_"))
    yield from (module for module in modules if getattr(module, "__all__", ()))


def public_names(module: ModuleType) -> dict[str, object]:
    """Functions first, then classes, then errors and constants."""
    members = {name: getattr(module, name) for name in module.__all__ if not name.startswith("_")}
    members |= {kind.__name__: kind for kind in RETURNED.get(module.__name__, ())}

    def rank(name: str) -> tuple[int, str]:
        member = members[name]
        is_class = inspect.isclass(member) and not issubclass(member, Exception)
        return (0 if inspect.isfunction(member) else 1 if is_class else 2), name

    return {name: members[name] for name in sorted(members, key=rank) if not inspect.ismodule(members[name])}


def call(name: str, function: object) -> str:
    """Without the annotations: the docstring gives shapes and units, and they would name private types."""
    given = [each for each in inspect.signature(function).parameters.values() if each.name not in ("self", "cls")]
    return name + str(inspect.Signature([each.replace(annotation=each.empty) for each in given]))


def prose(member: object) -> str:
    """A docstring as Markdown: its sections become lists, and its examples become code."""
    text = inspect.cleandoc(member.__doc__ or "")
    if not text or (dataclasses.is_dataclass(member) and text.startswith(f"{member.__name__}(")):
        raise ValueError(f"{member!r} is public, and has no docstring")
    return "\n\n".join(map(paragraph, text.split("\n\n")))


def paragraph(text: str) -> str:
    heading, _, body = text.partition("\n")
    if text.startswith(">>>"):
        return f"```pycon\n{text}\n```"
    if heading in ("Args:", "Attributes:"):
        items = re.sub(r"(?m)^ {4}([\w*, ]+):", lambda name: "- `" + name[1].replace(", ", "`, `") + "`:", body)
        return re.sub(r"(?m)^ {8}", "  ", items)
    if heading in ("Returns:", "Raises:"):
        return f"**{heading}** {inspect.cleandoc(body)}"
    return text


def methods(kind: type) -> Iterator[str]:
    own = [vars(base) for base in reversed(kind.__mro__) if base.__module__.startswith("filmscope")]
    for name, member in {name: member for members in own for name, member in members.items()}.items():
        member = getattr(member, "__func__", member)
        if not name.startswith("_") and (isinstance(member, property) or inspect.isfunction(member)):
            title = name if isinstance(member, property) else call(name, member)
            yield f"**`{kind.__name__}.{title}`**\n\n{prose(member)}"


def entry(name: str, member: object) -> Iterator[str]:
    yield f"### {name}"
    if not callable(member):
        yield f"A constant: `{member!r}`."
        return
    if name not in MADE_BY_FILMSCOPE and not (inspect.isclass(member) and issubclass(member, Exception)):
        yield f"`{call(name, member)}`"
    yield prose(member)
    if inspect.isclass(member):
        yield from methods(member)


def page() -> str:
    contents, parts = ["| module | names |", "|---|---|"], []
    for module in public_modules():
        names, title = public_names(module), module.__name__
        contents.append(f"| [`{title}`](#{title.replace('.', '')}) | {', '.join(f'`{name}`' for name in names)} |")
        parts += [f"## {title}", prose(module).partition(" Public:")[0]]
        parts += [part for name, member in names.items() for part in entry(name, member)]
    return "\n\n".join([HEAD.rstrip(), "\n".join(contents), *parts]) + "\n"


if __name__ == "__main__":
    PAGE.write_text(page(), encoding="utf-8")
