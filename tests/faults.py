"""Faults inside the worker processes, which a patch in the tests' own process does not reach."""

import os

_SITE = """
import sys

if "filmscope._worker" in " ".join(sys.orig_argv):
    import ctypes, os, signal, time
    sys.path[:0] = sys.orig_argv[4:]
    from filmscope import detection

    def detect_chunk(recording, plan, start, stop, real=detection.detect_chunk):
        exec({faults!r}.get(recording.path.name, ""))
        return real(recording, plan, start, stop)

    detection.detect_chunk = detect_chunk
"""


def sabotage(monkeypatch, folder, faults):
    """Workers that start from here on run `faults[name]`, a statement, before each chunk of the recording `name`."""
    (folder / "site").mkdir()
    (folder / "site/sitecustomize.py").write_text(_SITE.format(faults=faults))
    monkeypatch.setenv("PYTHONPATH", str(folder / "site"), prepend=os.pathsep)
