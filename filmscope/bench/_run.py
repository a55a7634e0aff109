"""The benchmark from start to end."""

import os
import shutil
import tempfile
from collections.abc import Callable, Sequence
from contextlib import ExitStack
from datetime import UTC, datetime
from functools import partial
from pathlib import Path

from filmscope._errors import SettingsError
from filmscope.batch import run
from filmscope.bench._machine import bytes_fetched, describe_machine
from filmscope.bench._record import Answers, Job, Record, Storage, Workload
from filmscope.bench._stages import band_of, time_memory, time_stages
from filmscope.bench._storage import files_to_read, measure_storage
from filmscope.bench._timing import spread, take_turns
from filmscope.bench._workload import check_answers, scene_of, write_repeated
from filmscope.settings import Settings, load_settings
from filmscope.simulate import Scene, render, settings_for, write_cine
from filmscope.store import open_result, writing

_RESULT_BYTES = 20  # of a sample, in the checkpoints and then in the result
_UNSTEADY = 0.15
_SMALL_SAMPLE = 50e6


def run_bench(
    workload: Workload, path: Path | None = None, *, seconds: float = 50, say: Callable[[str], None] = lambda _: None
) -> Record:
    """Measure this machine and the storage of `path`, repeating for about `seconds` and at least three times."""
    machine, scene = describe_machine(), scene_of(workload)
    cores, settings = machine.cores_allowed, load_settings(settings_for(scene))
    sample = workload.long_frames * workload.frame_bytes // 2
    with ExitStack() as cleanup:
        theirs = cleanup.enter_context(files_to_read(path, sample)) if path else None
        cleanup.enter_context(writing(Path(tempfile.gettempdir())))
        folder = Path(cleanup.enter_context(tempfile.TemporaryDirectory(prefix="filmscope-bench-")))
        _check_space(folder, workload, cores)
        say("Simulating recordings, and compiling the kernels if this is their first use (neither is timed)")
        short, long, packed = _write_recordings(folder, workload)
        _job([short], folder / "first", settings, 1)
        rows = band_of(long, settings)

        say("Timing each stage")
        stages = time_stages(long, packed, rows, settings, 0.2 * seconds)
        memory = time_memory(long, rows, cores)
        say("Timing the whole job")
        fetched = bytes_fetched()
        jobs, answers = _time_jobs(short, long, scene, settings, cores, 0.6 * seconds)
        cached = bytes_fetched() - fetched < sample
        say("Timing the storage")
        files, scratch = theirs or ([long], True)
        storage = measure_storage(
            path or folder.parent,
            files,
            scratch=scratch,
            most=sample,
            stride=workload.frame_bytes,
            band=workload.frame_bytes * (rows.stop - rows.start) // workload.height,
            threads=cores,
            seconds=0.2 * seconds,
        )
    return Record(
        date=datetime.now(UTC).isoformat(timespec="seconds"),
        workload=workload,
        machine=machine,
        answers=answers,
        stages=stages,
        jobs=jobs,
        memory_read=memory,
        storage=storage,
        warnings=_warnings(jobs, storage, cached),
    )


def _check_space(folder: Path, workload: Workload, cores: int) -> None:
    needed = (workload.clip_frames + workload.short_frames + workload.long_frames) * workload.frame_bytes
    needed += (cores + 1) * workload.long_frames * workload.width * _RESULT_BYTES
    if (free := shutil.disk_usage(folder).free) < needed:
        raise SettingsError(
            f"{folder.parent}: the benchmark needs {needed / 1e9:.1f} GB of scratch space, and {free / 1e9:.1f} GB "
            "is free. Set TMPDIR to another folder, or use --quick."
        )


def _write_recordings(folder: Path, workload: Workload) -> tuple[Path, Path, Path]:
    scene = scene_of(workload)
    clip = render(scene)
    paths = (
        write_repeated(folder / "short.npy", clip, workload.short_frames),
        write_repeated(folder / "long.npy", clip, workload.long_frames),
        write_cine(folder / "packed.cine", clip, scene.fps, packed=12),
    )
    for path in paths:  # or the system would write them out during the timing
        with path.open("rb+") as file:
            os.fsync(file.fileno())
    return paths


def _job(inputs: Sequence[Path], output: Path, settings: Settings, workers: int) -> None:
    for outcome in run(inputs, output, settings, workers=workers):
        if outcome.error:
            raise outcome.error


def worker_counts(cores: int) -> list[int]:
    """From one to all: doubling, or on a large machine quadrupling, to keep to the time."""
    step = 2 if cores <= 16 else 4
    return [*(step**power for power in range(cores.bit_length()) if step**power < cores), cores]


def _aliases(path: Path, count: int) -> list[Path]:
    names = [path.with_stem(f"{path.stem}-{index}") for index in range(count)]
    for name in names:
        try:
            name.hardlink_to(path)
        except OSError:
            shutil.copyfile(path, name)
    return names


def _time_jobs(
    short: Path, long: Path, scene: Scene, settings: Settings, cores: int, seconds: float
) -> tuple[list[Job], Answers]:
    """An archive keeps every worker busy, so each is given a recording."""
    output, counts = long.parent / "out", worker_counts(cores)
    inputs = {"short": _aliases(short, cores), "long": _aliases(long, cores)}
    runs = {
        (length, workers): partial(_job, paths[:workers], output, settings, workers)
        for workers in counts
        for length, paths in inputs.items()
    }
    times = take_turns(runs, 3, seconds=seconds, before=lambda _: shutil.rmtree(output, ignore_errors=True))
    jobs = [Job(workers=n, **{length: [took / n for took in times[length, n]] for length in inputs}) for n in counts]
    # These are left by the last timed run, on all the cores.
    answers = [check_answers(scene, open_result(output / f"{path.name}.h5")) for path in inputs["long"]]
    return jobs, max(answers, key=lambda found: found.rms_px)


def _warnings(jobs: Sequence[Job], storage: Storage, cached: bool) -> list[str]:
    unsteady = max(spread(job.long) for job in jobs)
    doubts = {
        f"The job's repeats differ by {unsteady:.0%}. Is something else running?": unsteady > _UNSTEADY,
        "The recordings did not stay in memory, so the processor's figures include waits for storage.": not cached,
        "The cache could not be emptied, so the storage may be slower and the archive take longer.": (
            not storage.cache_emptied
        ),
        f"Only {storage.sample_bytes / 1e6:.2g} MB was read, so the storage's figures are rough.": (
            storage.sample_bytes < _SMALL_SAMPLE
        ),
    }
    return [text for text, applies in doubts.items() if applies]
