"""How much memory this process can still take, and arrays that are refused beyond it."""

import math
import os
import sys
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from .checks import Floats
from .errors import InputError

# Asking the system takes longer than computing a small array.
_ALWAYS_FITS = 16 * 2**20

# For cgroup v2 and v1: the folder under the mount point, the files of the limit and of the usage,
# and the prefix of the keys in memory.stat.
_CGROUP_V2 = ("", "memory.max", "memory.current", "")
_CGROUP_V1 = ("memory", "memory.limit_in_bytes", "memory.usage_in_bytes", "total_")


def format_bytes(count: float) -> str:
    """A size as people read it: `1.5 GiB`."""
    units = ("bytes", "KiB", "MiB", "GiB", "TiB", "PiB", "EiB")
    power = min(max(int(count).bit_length() - 1, 0) // 10, len(units) - 1)
    return f"{count / 1024**power:.{1 if power else 0}f} {units[power]}"


def available_memory(root: Path = Path("/")) -> int:
    """Bytes that can be taken without swapping or being killed.

    This is the least of what the machine has free and of what is left under `ulimit -v` and under
    each enclosing cgroup, which is how containers and Slurm set limits.
    """
    return max(0, min([_machine(root), *_cgroups(root), *_address_space(root)]))


def new_array(shape: tuple[int, ...], what: str, advice: str) -> Floats:
    """An uninitialised array, or an `InputError` that gives its size and the advice."""
    size = 8 * math.prod(shape)
    if size <= _ALWAYS_FITS or size <= available_memory():
        try:
            return np.empty(shape)
        except MemoryError:
            pass
    raise InputError(
        f"{what} of shape {shape} needs {format_bytes(size)} of memory, "
        f"and {format_bytes(available_memory())} is available; {advice}"
    )


def peak_memory() -> int:
    """The most bytes that this process has had resident."""
    # Linux carries ru_maxrss over from the parent process, and VmHWM not.
    if peak := _numbers(Path("/proc/self/status")).get("VmHWM"):
        return 1024 * peak
    import resource

    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return peak if sys.platform == "darwin" else 1024 * peak


def _text(path: Path) -> str:
    try:
        return path.read_text(errors="replace")
    except OSError:
        return ""


def _numbers(path: Path) -> dict[str, int]:
    """A file whose lines are a key and a number."""
    lines = (line.split() for line in _text(path).splitlines())
    return {w[0].rstrip(":"): int(w[1]) for w in lines if len(w) > 1 and w[1].isdecimal()}


def _machine(root: Path) -> int:
    kibibytes = _numbers(root / "proc/meminfo").get("MemAvailable")
    if kibibytes is not None:
        return 1024 * kibibytes
    try:
        return os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")
    except (AttributeError, OSError, ValueError):
        return sys.maxsize


def _cgroups(root: Path) -> Iterator[int]:
    for line in _text(root / "proc/self/cgroup").splitlines():
        _, controllers, group = line.split(":", 2)
        if controllers and "memory" not in controllers.split(","):
            continue
        mount, limit_file, usage_file, prefix = _CGROUP_V1 if controllers else _CGROUP_V2
        own = Path(group.lstrip("/"))
        # A container may see its own group at the mount point, under whatever name.
        for level in (own, *own.parents):
            folder = root / "sys/fs/cgroup" / mount / level
            limit, usage = (_text(folder / name).strip() for name in (limit_file, usage_file))
            if limit.isdecimal() and usage.isdecimal():
                stat = _numbers(folder / "memory.stat")
                cache = sum(stat.get(f"{prefix}{kind}_file", 0) for kind in ("active", "inactive"))
                yield int(limit) - int(usage) + cache


def _address_space(root: Path) -> Iterator[int]:
    for line in _text(root / "proc/self/limits").splitlines():
        if line.startswith("Max address space") and (limit := line.split()[3]).isdecimal():
            yield int(limit) - 1024 * _numbers(root / "proc/self/status").get("VmSize", 0)
