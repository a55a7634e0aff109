"""`filmscope tune`."""

import getpass
import os
import socket
import sys
import threading
import webbrowser
from contextlib import suppress
from pathlib import Path
from typing import Annotated, Any

import typer

from filmscope._errors import SettingsError
from filmscope.cli import _options
from filmscope.cli._input import inputs_in


def tune(
    source: Annotated[
        Path, typer.Argument(metavar="RECORDING", readable=False, help="A file, an image folder or an archive.")
    ],
    settings: Annotated[
        Path, typer.Option("-c", "--settings", metavar="FILE", help="The settings file to start from and to save.")
    ] = Path("settings.toml"),
    fps: _options.Fps = None,
    px_per_mm: _options.PxPerMm = None,
    side: _options.Side = None,
    assignments: _options.Assignments = None,
    port: Annotated[int, typer.Option(min=0, max=65535, metavar="N", help="0 takes any free port.")] = 0,
    browser: Annotated[bool, typer.Option(help="Open the page, where there is a screen.")] = True,
) -> None:
    """Set up a recording in the browser: point at the wall, and watch the result."""
    _options.settings_from(settings if settings.exists() else None, fps, px_per_mm, side, assignments)
    if not settings.exists() and settings.suffix.lower() != ".toml":
        raise SettingsError(f"{settings}: a new settings file's name ends in .toml; change -c")
    recordings = inputs_in(source)

    from filmscope.tune import Server, Session

    edits = _edits(_options.flag_layers(fps, px_per_mm, side, assignments))
    server = Server(Session(source, recordings, settings, edits), port)
    print(f"Settings: {settings}" + " (new; it is written when you save)" * (not settings.exists()))
    print(f"Open this address in a browser:\n  {server.url()}")
    print(f"From another computer, first run this there:\n  {_tunnel(server.port)}")
    print("Press Ctrl-C here to stop.")
    if browser and _has_screen():  # some browsers return only when they are closed
        threading.Thread(target=webbrowser.open, args=[server.url(launch=True)], daemon=True).start()
    with suppress(KeyboardInterrupt):
        server.serve()


def _edits(layers: list[dict[str, Any]]) -> dict[str, Any]:
    """The flags' settings. A path among them starts from the working folder, but in the file it would not."""
    from filmscope.settings import PATH_KEYS

    given = {key: value for layer in layers for key, value in layer.items() if value is not None}
    return {key: str(Path(value).absolute()) if key in PATH_KEYS else value for key, value in given.items()}


def _tunnel(port: int) -> str:
    """In a Slurm job, the way to the node leads through the login node."""
    node, login, user = socket.gethostname(), os.environ.get("SLURM_SUBMIT_HOST"), ""
    with suppress(OSError, KeyError):  # a container's user may have no name
        user = f"{getpass.getuser()}@"
    jump = f" -J {user}{login}" if login and login != node else ""
    return f"ssh -N -L {port}:127.0.0.1:{port}{jump} {user}{node}"


def _has_screen() -> bool:
    """Without one, Python would start a text browser in the terminal."""
    shown = sys.platform in ("win32", "darwin") or "DISPLAY" in os.environ or "WAYLAND_DISPLAY" in os.environ
    return shown and "SSH_CONNECTION" not in os.environ
