"""Film thickness, wave speed and their uncertainty budgets from high-speed video."""

from importlib import import_module as _import_module
from typing import TYPE_CHECKING, Any

from filmscope._errors import FilmscopeError, RecordingError, ResultError, SettingsError
from filmscope._version import VERSION as __version__

if TYPE_CHECKING:
    from filmscope import reductions, uncertainty, waves
    from filmscope._trace import Trace
    from filmscope.batch import analyse, detect, measure, run
    from filmscope.recordings import open_recording
    from filmscope.settings import Settings
    from filmscope.store import Result, open_result

__all__ = [
    "FilmscopeError",
    "RecordingError",
    "Result",
    "ResultError",
    "Settings",
    "SettingsError",
    "Trace",
    "__version__",
    "analyse",
    "detect",
    "measure",
    "open_recording",
    "open_result",
    "reductions",
    "run",
    "uncertainty",
    "waves",
]

# Imported on first use, so that `filmscope --help` loads no numerical library.
_PACKAGES = ("reductions", "uncertainty", "waves")
_HOMES = {
    "Result": "store",
    "Settings": "settings",
    "Trace": "_trace",
    "analyse": "batch",
    "detect": "batch",
    "measure": "batch",
    "open_recording": "recordings",
    "open_result": "store",
    "run": "batch",
}


def __getattr__(name: str) -> Any:
    if name in _PACKAGES:
        return _import_module(f"{__name__}.{name}")
    if name in _HOMES:
        return getattr(_import_module(f"{__name__}.{_HOMES[name]}"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return list(__all__)
