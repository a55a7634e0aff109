"""A benchmark, or two, as lines of text."""

from collections.abc import Iterator, Sequence
from pathlib import Path
from statistics import median

from filmscope.bench import Archive, Record, compare, forecast, spread
from filmscope.cli._text import columns

_ADVICE = {
    "storage": "A faster disk or network would help most.",
    "memory": "Copying frames takes longer than measuring them, so more memory bandwidth would help most.",
    "processor": "More or faster cores would help most.",
}


def _milliseconds(times: Sequence[float]) -> str:
    return f"{median(times) * 1000:7.1f} ms ± {spread(times):.0%}"


def _duration(hours: float) -> str:
    if hours >= 1:
        return f"{hours:.1f} hours"
    return f"{hours * 60:.1f} minutes" if hours >= 1 / 60 else f"{hours * 3600:.1f} seconds"


def _facts(record: Record) -> dict[str, str]:
    machine = record.machine
    return {
        "processor": machine.processor,
        "vector": " ".join(machine.vector_instructions) or "unknown",
        "cores": f"{machine.cores_allowed} allowed of {machine.cores}",
        "memory": f"{machine.memory_bytes / 2**30:.1f} GiB" if machine.memory_bytes else "unknown",
        "storage": record.storage.device,
    }


def _archive(archive: Archive) -> str:
    return f"{archive.terabytes:g} TB in recordings of {archive.recording_frames:,} such frames"


def record_lines(record: Record, archive: Archive) -> Iterator[str]:
    workload, storage, answers = record.workload, record.storage, record.answers
    frames, versions = workload.long_frames, record.machine.versions
    shown = ", ".join(f"{name} {versions.get(name)}" for name in ("filmscope", "python", "numpy", "numba", "h5py"))
    yield "Machine"
    yield from columns([*_facts(record).items(), ("versions", shown)], "  ")

    yield f"\nA recording of {frames:,} frames, {workload.width} x {workload.height}, 12 bit in 16, from the page cache"
    rows = [("", " median ± spread", "µs a frame", "frames/s", "repeats")]
    jobs = {f"whole job, {job.workers} worker{'s' * (job.workers > 1)}": job.long for job in record.jobs}
    for name, times in (record.stages | jobs).items():
        frame = median(times) / frames
        rows.append((name, _milliseconds(times), f"{frame * 1e6:10.1f}", f"{1 / frame:8,.0f}", f"{len(times):7}"))
    yield from columns(rows, "  ")
    yield (
        f"  The answers are right: thickness within {answers.rms_px:.3f} px rms of the truth, "
        f"speed within {abs(answers.speed_error):.3%}."
    )

    source = "a scratch file" if storage.scratch else "your files"
    cache = "cold cache" if storage.cache_emptied else "cache NOT emptied"
    yield f"\nStorage at {storage.path} ({storage.sample_bytes / 1e6:,.0f} MB of {source}, {cache})"
    reads = {"every byte": storage.whole, "the film's rows": storage.band, "the same, cached": storage.band_cached}
    yield from columns(
        [
            (name, f"{1000 / median(times):7,.0f} MB of file a second ± {spread(times):.0%}")
            for name, times in reads.items()
        ],
        "  ",
    )

    found = forecast(record, archive)
    yield f"\nForecast for {_archive(archive)}: {_duration(found.hours)} with --workers {found.workers}"
    computing, reading = _duration(found.computing_hours), _duration(found.storage_hours)
    yield f"  Computing alone would take {computing}, reading alone {reading}."
    yield f"  The limit is the {found.limit}. {_ADVICE[found.limit]}"
    if workload.name == "quick":
        yield "warning: --quick uses small frames and short recordings. Do not size hardware by it."
    yield from (f"warning: {warning}" for warning in record.warnings)


def comparison_lines(first: Path, a: Record, second: Path, b: Record, archive: Archive) -> Iterator[str]:
    rows = [(f"Median ± spread, {a.workload.long_frames:,} frames", "      A", "      B", "")]
    for row in compare(a, b, f"{first} and {second}"):
        verdict, ratio = "no difference", row.ratio
        if ratio:
            verdict = f"{'B' if ratio > 1 else 'A'} is {max(ratio, 1 / ratio):.2f} times as fast"
        rows.append((row.what, _milliseconds(row.a), _milliseconds(row.b), verdict))
    facts = [("", f"A: {first}", f"B: {second}"), *((name, fact, _facts(b)[name]) for name, fact in _facts(a).items())]
    for name, version in a.machine.versions.items():
        if version != (other := b.machine.versions.get(name, "none")):
            facts.append((name, version, other))
    yield from columns(facts)
    yield ""
    yield from columns(rows)
    yield f"\nForecast for {_archive(archive)}"
    for name, record in (("A", a), ("B", b)):
        found = forecast(record, archive)
        yield f"  {name}: {_duration(found.hours)} with --workers {found.workers}, limited by the {found.limit}"
    for name, record in (("A", a), ("B", b)):
        yield from (f"warning: {name}: {warning}" for warning in record.warnings)
