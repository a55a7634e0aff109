"""The two stages on one recording, in this process, with nothing stored."""

import os
from collections.abc import Sequence
from contextlib import AbstractContextManager, nullcontext
from pathlib import Path

import numpy as np
from dask.local import get_sync

from filmscope import analysis, detection
from filmscope._trace import Trace
from filmscope.batch._graph import Span, chunk_frames_for, chunk_spans, two_stages
from filmscope.batch._keys import provenance
from filmscope.recordings import Frames, Recording
from filmscope.settings import Settings
from filmscope.store import Result


def detected(frames: Frames, settings: Settings) -> Trace:
    with _opened(frames, settings) as recording:
        return _trace(recording, settings)


def analysed(trace: Trace, settings: Settings, source: Path | str | None, files: Sequence[Path] = ()) -> Result:
    tree = analysis.analyse(trace, settings)
    tree.attrs = provenance(source, files, settings, len(trace.header.span)) | tree.attrs
    return Result(tree)


def measured(frames: Frames, settings: Settings) -> Result:
    with _opened(frames, settings) as recording:
        analysis.check_settings(detection.header_of(recording, settings), settings)  # before any frame is read
        return analysed(_trace(recording, settings), settings, recording.path, recording.files)


def _opened(frames: Frames, settings: Settings) -> AbstractContextManager[Recording]:
    """A recording that the caller opened is left open."""
    if isinstance(frames, Recording):
        return nullcontext(frames)
    return detection.open_with(Path(frames).absolute() if isinstance(frames, str | os.PathLike) else frames, settings)


def _trace(recording: Recording, settings: Settings) -> Trace:
    """An open recording serves one thread, so the tasks run in turn."""
    frames, series = len(detection.header_of(recording, settings).span), {}

    def detect(span: Span, plan: detection.Plan) -> None:
        for name, rows in detection.detect_chunk(recording, plan, *span).items():
            if name not in series:
                series[name] = rows if len(rows) == frames else np.empty((frames, *rows.shape[1:]), rows.dtype)
            series[name][slice(*span)] = rows

    spans = chunk_spans(frames, chunk_frames_for(*recording.shape[1:], recording.random_access))
    graph = two_stages(
        lambda: detection.plan(recording, settings), detect, lambda plan, *_: detection.trace_of(plan, series), spans
    )
    return get_sync(graph.tasks, graph.last)
