"""What the machine is. A fact that the system does not give is left unknown."""

import os
import platform
import re
from contextlib import suppress
from importlib import metadata
from pathlib import Path

from filmscope._cores import available_cores
from filmscope._version import VERSION
from filmscope.bench._record import Machine

_LIBRARIES = ("numpy", "numba", "llvmlite", "scipy", "h5py", "dask", "opencv-python-headless", "av")
_VECTOR = ("sse4.2", "avx", "avx2", "fma", "avx512f", "avx512bw", "avx512vbmi", "neon", "sve", "sve2", "vsx")


def system_text(path: str | Path) -> str:
    try:
        return Path(path).read_text(errors="replace")
    except OSError:
        return ""


def describe_machine() -> Machine:
    from llvmlite import binding

    features, versions = {}, {"filmscope": VERSION, "python": platform.python_version()}
    with suppress(RuntimeError):
        features = binding.get_host_cpu_features()
    for library in _LIBRARIES:
        with suppress(metadata.PackageNotFoundError):
            versions[library] = metadata.version(library)
    model = re.search(r"^model name\s*: (.+)", system_text("/proc/cpuinfo"), re.MULTILINE)
    return Machine(
        processor=f"{model[1] if model else platform.machine()} ({binding.get_host_cpu_name()})",
        vector_instructions=[name for name in _VECTOR if features.get(name)],
        cores=os.cpu_count() or 1,
        cores_allowed=available_cores(),
        memory_bytes=_memory_bytes(),
        system=platform.platform(),
        versions=versions,
    )


def _memory_bytes() -> int | None:
    """The machine's, or the limit of this container or job if that is less."""
    sizes = []
    with suppress(AttributeError, ValueError, OSError):
        sizes.append(os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE"))
    for controller, place in re.findall(r"^\d+:(memory|):/(.*)", system_text("/proc/self/cgroup"), re.MULTILINE):
        name = "memory.limit_in_bytes" if controller else "memory.max"
        for group in (Path(place), *Path(place).parents):
            with suppress(ValueError):
                sizes.append(int(system_text(Path("/sys/fs/cgroup", controller, group, name))))
    return min(sizes, default=None)


def describe_device(path: Path) -> str:
    """The file system that holds `path`, and its source."""
    found, depth, path = "unknown file system", 0, path.resolve()
    for source, place, kind in re.findall(r"^(\S+) (\S+) (\S+)", system_text("/proc/self/mounts"), re.MULTILINE):
        mount = Path(place.replace("\\040", " "))
        if path.is_relative_to(mount) and len(mount.parts) >= depth:
            found, depth = f"{kind} on {source}", len(mount.parts)
    return found


def bytes_fetched() -> int:
    """What this process has had from storage, as against the page cache. Always 0 where the system does not say."""
    count = re.search(r"^read_bytes: (\d+)", system_text("/proc/self/io"), re.MULTILINE)
    return int(count[1]) if count else 0
